"""Each table and figure: its number in the paper, its rows, and its caption."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from reports.analysis import joint, rules, tables
from reports.analysis.evidence import leads
from reports.analysis.names import METHODS, MODELS, PAPER_METHODS, SCORES
from reports.analysis.replication import Replication, of_our_default
from reports.analysis.results import Results, grid, is_mirror
from reports.analysis.robustness import findings
from reports.analysis.selection import (
    best_over_n,
    best_trade_off,
    better_solver,
    scaled,
    with_trade_off,
)
from reports.analysis.times import run_times
from reports.experiments.choices import CHOICES
from reports.experiments.exhibits import GRID_DATASET
from reports.experiments.profiles import STEP
from reports.figures import curves, exhibits
from reports.figures.questions import questions
from reports.figures.trade_offs import Panel, trade_offs
from reports.figures.verdicts import verdicts

_GLOBAL = ("silhouette", "nmi")
_MARKS = (
    "Small marks are data sets, averaged over the seeds; large marks are their mean; boxes span "
    "their 20th to 80th percentiles. Scores are scaled so that 0 and 1 are the worst and the best "
    "run of the paper's three methods on the data set. Any other method may therefore lie outside "
    "0 to 1. Each panel has its own limits."
)
_BAND = "Lines are means over the seeds, and bands their range. Scores are times 100."


@dataclass(frozen=True)
class Item:
    """`make` is None where the results lack what the item shows."""

    name: str
    title: str
    caption: str
    make: Callable[[], Figure | pd.DataFrame] | None

    @property
    def slug(self) -> str:
        return self.name.lower().replace(" ", "-")


def of_the_paper(results: Results) -> list[Item]:
    """Tables 1 and 2, and Figures 1 to 20."""
    shown, flat = results.exhibits, ("pca", "sea", "tsne", "umap")
    maps = shown["maps"]
    reduced = f" Reduced to {shown['samples']} samples a set." * bool(shown["samples"])
    return [
        Item(
            "Table 1",
            "The data sets",
            "Sizes before the projection on 50 principal components.",
            partial(tables.sizes, results) if shown["sizes"] else None,
        ),
        _item(
            "Table 2",
            "Best homogeneity",
            "Mean (standard deviation) over the seeds, at the setting that the labels "
            'find best. Rows in italics are the paper\'s. "First samples" scores only as many '
            "samples as there are prototypes, as the authors' code does; their number is in "
            "brackets, and a handful is easy to keep pure. "
            '"Cut off" is COOT with each transport stopped at POT\'s default limit.',
            tables.with_coot(results),
            lambda _: tables.homogeneity(results),
        ),
        Item(
            "Figure 1",
            "Two toys",
            "The paper's recipe on SEA, at the least loss of ten seeds. Top: a cycle, with a "
            "Gaussian kernel in the plane. Bottom: three groups of three blobs, with a Cauchy "
            "kernel in the Poincaré disc. Shades follow the square roots of the entries, and "
            "areas the weights.",
            partial(exhibits.toys, shown["toys"]),
        ),
        Item(
            "Figure 2",
            "Projections on grids",
            f"{GRID_DATASET} on fixed grids, by CG on inner products, cropped to the points in "
            "use. A pixel mixes the colours of its samples' classes, and its strength follows the "
            f"root of its mass.{reduced}",
            partial(exhibits.grids, shown["grids"], results.profile) if shown["grids"] else None,
        ),
        _best("Figure 3", results, flat[:2]),
        Item(
            "Figure 4",
            "Maps of medoids",
            f"The paper's recipe on SEA at perplexity {max(results.profile.perplexities[:2])}, "
            "by CG, with one seed. An image's area follows its prototype's weight, and its colour "
            f"the commonest class. Overlapping images are nudged apart.{reduced}",
            partial(exhibits.maps, maps, results.profile) if maps else None,
        ),
        _over_n("Figure 5", results, "sea", ("COIL", "MNIST", "PBMC", "ZEISEL1")),
        _best("Figure 6", results, flat[2:]),
        *(_over_n(f"Figure {number}", results, model) for number, model in enumerate(flat, 7)),
        _at_each_n("Figure 11", results, "pca", "silhouette"),
        _at_each_n("Figure 12", results, "sea", "silhouette"),
        _at_each_n("Figure 13", results, "pca", "nmi"),
        _at_each_n("Figure 14", results, "sea", "nmi"),
        _best("Figure 15", results, flat[:2], kmeans=True),
        _item(
            "Figure 16",
            "Scores against the dimension: PCA",
            f"Each score is first averaged over n, and DistR has its better solver. {_BAND}",
            tables.by_dimension(results),
            partial(curves.scores, x="dimension"),
        ),
        _times("Figure 17", results, precomputed=True),
        _times("Figure 18", results, precomputed=False),
        _best("Figure 19", results, ["hyperbolic"]),
        _over_n("Figure 20", results, "hyperbolic"),
    ]


def summary(results: Results) -> Item:
    """The opening picture."""
    by_rule = rules.trade_offs(results)
    replication = Replication.of(results.wide)
    caption = (
        "Dots are means over data sets, and lines their 95% intervals. The trade-off averages "
        "homogeneity with silhouette and with NMI. Above, it is scaled to its range on each of the "
        f"paper's sets. {grid(results.main)}"
    )
    if len(replication.rows):
        caption += (
            " Below, it is in points of scores times 100, and two methods are equivalent if the "
            f"interval lies in the grey band. {replication.extent}"
        )

    def draw() -> Figure:
        frozen, in_turn = [], []
        if len(replication.rows):
            frozen = [*replication.leads("frozen").values()]
            in_turn = [
                replace(each, subject=f"{each.subject} against {METHODS[rival]}")
                for rival in ("cdr", "drc")
                for model, each in replication.leads(rival).items()
                if model in MODELS
            ]
        published = [*leads(next(iter(by_rule.values())), list(MODELS))]
        tallies = {rule: rules.verdicts(values) for rule, values in by_rule.items()}
        return questions(published, tallies, frozen, in_turn)

    return Item("Verdicts", "The main questions", caption, draw if by_rule else None)


def every_comparison(results: Results) -> Item:
    judged = findings(results)
    return Item(
        "Comparisons",
        "Every comparison, in one picture",
        "Each line is a mean over the data sets, with its 95% interval.",
        partial(verdicts, judged) if any(found for _, found in judged) else None,
    )


def of_the_questions(results: Results) -> list[Item]:
    """The tables behind the opening picture."""
    recipes = results.main[results.main.method == "distr"]
    found = [
        _item(
            "Table F",
            "The leads under other rules for choosing the settings",
            "How many of DistR's leads in the scaled trade-off exceed their 95% interval. "
            "The corrected counts allow for their number, by Holm's rule. The counts on distinct "
            "cells average SNA1 with SNA2, and ZEISEL1 with ZEISEL2. "
            'With "two candidates each", DistR has its '
            "two solvers and a baseline its two clusterings. Without labels, the lower loss picks "
            "the solver.",
            recipes,
            lambda _: rules.table(results),
        ),
        _item(
            "Table G",
            "Solving jointly, on the paper's sets",
            "CG minus mirror descent, which has the same start and never changes T, in points "
            "of the trade-off. Sets of the same cells count as one. The last column tells how "
            "often the run with the lower loss has the better trade-off. The row in which UMAP's "
            "kernel keeps its diagonal rests on the runs of Table B.",
            recipes,
            lambda _: joint.table(results),
        ),
    ]
    return [*found, *_of_the_replication(Replication.of(results.wide)), *_of_the_controls(results)]


def _of_the_controls(results: Results) -> list[Item]:
    table = of_our_default(results.wide)
    caption = (
        "The library's default model, on the sets, sizes and seeds of the replication. One control "
        "keeps the first partition. The other lets samples move to lower the same loss on the "
        "graph, with no map. Both are then laid out as the default is."
    )
    item = Item("Table M", "Solving jointly, in our default", caption, table.copy)
    return [item] if len(table) else []


def _of_the_replication(replication: Replication) -> list[Item]:
    if replication.rows.empty:
        return []
    leading = f"DistR's lead in points, with its 95% interval. {replication.extent}"
    return [
        Item(
            "Table H",
            "The replication: the trade-off",
            f"{leading} A star marks a verdict that is lost when corrected for 15 comparisons.",
            replication.main_table,
        ),
        Item("Table I", "The replication: every measure", leading, replication.full_table),
        Item(
            "Table J",
            "The replication: each method's best case",
            f"Each method has the clustering that scores better on the other seeds. {leading}",
            partial(replication.full_table, best_case=True),
        ),
        Item(
            "Table K",
            "The replication: mean scores",
            f"Scores times 100, and the share of the prototypes in use. {replication.extent}",
            replication.means_table,
        ),
        Item(
            "Table L",
            "The replication: the loss and the scores",
            "Each run of DistR is paired with its frozen control. Where DistR's loss is not lower, "
            "it has mostly stayed at its start. The last column tells how often the lower loss has "
            f"the better trade-off, leaving out ties. Chance would give 50%. {replication.extent}",
            replication.loss_table,
        ),
    ]


def further(results: Results) -> list[Item]:
    """What the paper does not have."""
    main, fixed = results.study("main"), results.fixed(results.main)
    setting = (
        f"This setting was fixed without labels: perplexity {results.profile.perplexities[0]} "
        f"and n = classes + {STEP * fixed.step.max()}."
    )
    return [
        _item(
            "Figure A",
            "Every method at one fixed setting",
            f"{setting} DistR has the solver that is better for the model. {_MARKS}",
            fixed[fixed.model != "none"],
            lambda _: _fixed(results),
        ),
        _item(
            "Table A",
            "Scores at that setting",
            f"Homogeneity / silhouette / NMI, averaged over the data sets and seeds. {setting} "
            "COOT has no model, and stands under those of its dimension.",
            fixed,
            lambda _: tables.fixed_setting(results),
        ),
        _item(
            "Figure B",
            'What "mass" changes against "scalar"',
            "SEA, by the paper's recipe with CG. The paper divides the kernel by "
            f'its sum ("scalar"); we learn its scale ("mass"). {_BAND}',
            results.beside("normalization", results.compared("sea")),
            _normalizations,
        ),
        _item(
            "Table B",
            "What our own choices change",
            "The mean change of each score (its standard deviation) when we choose otherwise. "
            "MNIST and Fashion-MNIST are included only with PCA.",
            results.table[results.table.study.isin(list(CHOICES))],
            lambda _: tables.choices(results),
        ),
        _item(
            "Table C",
            "Mirror descent against conditional gradient",
            "How often the paper's rules select MD and MD has the lower loss; how often CG "
            "converges within 10 rounds, and within 200; and MD's mean lead in each score (its "
            "standard deviation), from the same start.",
            main[is_mirror(main)],
            lambda _: tables.solvers(results),
        ),
        _item(
            "Table D",
            "Our smoothed mirror descent",
            "It first spreads 1% of each sample over all prototypes, so that T can change, and "
            "adapts its step. It takes no part in the comparisons. The model is SEA.",
            results.study("smoothed"),
            lambda _: tables.smoothed(results),
        ),
        Item(
            "Table E",
            "What has been run",
            "How many runs each study plans, and how many of them have been made or have failed.",
            partial(tables.coverage, results),
        ),
    ]


def _item(
    name: str,
    title: str,
    caption: str,
    rows: pd.DataFrame,
    draw: Callable[[pd.DataFrame], Figure | pd.DataFrame],
) -> Item:
    made = partial(draw, rows) if (rows.error == "").any() else None
    return Item(name, title, f"{caption} {grid(rows)}", made)


def _best(name: str, results: Results, models: Sequence[str], kmeans: bool = False) -> Item:
    def draw(rows: pd.DataFrame) -> Figure:
        panels = [
            Panel(MODELS[model], best_trade_off(rows[rows.model == model], score), score)
            for score in _GLOBAL
            for model in models
        ]
        return trade_offs(panels, 2 if kmeans else 4)

    rows = pd.concat(results.compared(model, kmeans) for model in models)
    rows = rows[rows.method.isin(PAPER_METHODS)] if kmeans else rows
    title = "Spectral clustering against k-means" if kmeans else "Best trade-off"
    chosen = "Each method has the perplexity, solver and n with the best sum of the two scores."
    return _item(
        name,
        f"{title}: {' and '.join(map(MODELS.__getitem__, models))}",
        f"{chosen} {_MARKS}",
        rows,
        draw,
    )


def _over_n(name: str, results: Results, model: str, only: Sequence[str] = ()) -> Item:
    rows = results.compared(model)
    chosen = (
        "Each method has the perplexity and solver whose three scores are best on average over n. "
    )
    return _item(
        name,
        f"Scores against n: {MODELS[model]}" + ", a selection" * bool(only),
        chosen * (model != "pca") + _BAND,
        rows[rows.dataset.isin(only)] if only else rows,
        lambda rows: curves.scores(best_over_n(rows)),
    )


def _at_each_n(name: str, results: Results, model: str, score: str) -> Item:
    def draw(rows: pd.DataFrame) -> Figure:
        steps = best_over_n(scaled(rows), ["homogeneity", score]).groupby("step")
        panels = [Panel(f"n = classes + {STEP * step}", own, score) for step, own in steps]
        return trade_offs(panels, 5)

    chosen = (
        "Each method has the perplexity and solver whose two scores are best on average over n. "
    )
    title = f"Homogeneity against {SCORES[score].replace('Sil', 'sil')} at each n: {MODELS[model]}"
    return _item(name, title, chosen * (model != "pca") + _MARKS, results.compared(model), draw)


def _times(name: str, results: Results, precomputed: bool) -> Item:
    return _item(
        name,
        f"Run time, spectral step {'precomputed' if precomputed else 'included'}",
        "Processor time of one run, with its affinity, one run at a time. Lines are medians over "
        "the seeds, and bands their range. A spectral step is that for the largest n, and DR→C's "
        "always counts. Unlike the paper's timings, these keep PCA's low rank and use no GPU.",
        run_times(results, precomputed),
        curves.times,
    )


def _fixed(results: Results) -> Figure:
    rows = {m: better_solver(results.fixed(with_trade_off(results.compared(m)))) for m in MODELS}
    panels = [Panel(MODELS[model], rows[model], score) for score in _GLOBAL for model in MODELS]
    return trade_offs(panels, 5)


def _normalizations(rows: pd.DataFrame) -> Figure:
    usual = rows.study == "main"
    rows = rows.assign(variant=('with "' + rows.normalization + '"').mask(usual, ""))
    return curves.scores(rows, measures={"in_use": "Prototypes in use", **SCORES})
