"""How new samples are placed and judged: `python -m benchmarks new-samples`."""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.metrics import roc_auc_score
from sklearn.neighbors import NearestNeighbors

import datasets
import distr
from benchmarks import split
from benchmarks.store import Rows
from benchmarks.study import Study
from benchmarks.tables import markdown
from distr import DistR
from distr.comparison.store import Row
from distr.comparison.summaries import interval
from distr.fit.novelty import NOVEL
from distr.fit.placement import Placed
from distr.samples import Matrix

_ROWS, _PROTOTYPES, _NEIGHBORS, _COMPONENTS = 3000, 50, 10, 50
_FEWEST = 5  # new samples of a withheld class, for an AUC
_ARE_COUNTS = {"ZHENG": True, "MIXOLOGY": True, "PANCREAS": True, "PBMC": False, "ZEISEL1": False}
# The types that are alone in their lineage. The others have close relatives, as T cells do.
_DISTINCT = {
    "PBMC": ("B cells", "NK cells", "Megakaryocytes"),
    "ZHENG": ("CD19+ B", "CD56+ NK", "CD14+ Monocyte", "CD34+"),
    "MIXOLOGY": ("A549", "H1975", "H2228", "H838", "HCC827"),
}
_REFERENCES, _OF_BATCH = 5, 500  # the largest batches, and the most rows of each
# umap-learn's default, and a setting that suits the score.
_UMAP: list[dict[str, float]] = [{}, {"n_neighbors": _NEIGHBORS, "min_dist": 0.0}]

_REPORT = """\
### Finding a withheld type

Half of the rows are new, and each class with at least five new rows is withheld from the fit in
turn. The *command* prepares the features from the fitted rows alone. It starts from raw counts for
ZHENG, MIXOLOGY and PANCREAS, and from scaled or logged expression for the others. On *shared axes*,
the features were prepared from all rows, as after an integration. A type is *distinct* if no other
of its lineage is in the data, and each cell gives the share of it that is unknown.

{distinct}

The next tables average over the classes. For PBMC and ZHENG, they have only those with close
relatives, such as the subsets of T cells. The AUC tells how well novelty ranks the withheld class
above the others, and a sample is novel above 0.99. First, by the command:

{command}

And on shared axes:

{novelty}

### Another batch

One batch is fitted by the command, and each other one is placed on it, with or without being named
as a new batch. Each of the five largest has its turn, with at most 500 rows of any batch. The
batches of MIXOLOGY come from two protocols, and those of ADT13 from 13 studies.

{batch}

### Keeping the neighbours

A quarter of the rows are new. The score is the share of a new sample's ten nearest fitted samples
that are also its nearest on the map. It favours our rule, which looks at just those neighbours, and
says nothing of the overall layout. umap-learn places the samples with `transform`, once with its
defaults and once with the tighter `n_neighbors=10, min_dist=0`.

{position}

### Trusting a label

The table counts the wrong labels among the new samples with a low and with a high
`class_confidence`. The AUCs tell how well each confidence ranks right labels above wrong ones.

{confidence}"""

_LARGE = tuple(name for name in split.DEVELOPMENT if name not in datasets.TABLES)


def _divided(name: str, one_in: int) -> tuple[np.ndarray, np.ndarray]:
    """Rows to fit, and new ones."""
    rows = np.random.default_rng(0).permutation(split.rows(name))[:_ROWS]
    new = np.arange(len(rows)) % one_in == 0
    return rows[~new], rows[new]


Placing = Callable[[Matrix], Placed]


def _on_shared_axes(fitted: Matrix, y: np.ndarray) -> Placing:
    return partial(DistR(_PROTOTYPES, random_state=0).fit(fitted).place, classes=y)


def _by_the_command(counts: bool, fitted: Matrix, y: np.ndarray) -> Placing:
    return distr.reduce(fitted, _PROTOTYPES, labels=y, pca=_COMPONENTS, counts=counts).place


def _withhold_each(name: str, X: Matrix, fit: Callable[[Matrix, np.ndarray], Placing]) -> Row:
    dataset, (fitted, new) = datasets.load(name), _divided(name, one_in=2)
    y, lines = dataset.y, []
    for withheld in np.flatnonzero(np.bincount(y[new]) >= _FEWEST):
        kept, lacking = fitted[y[fitted] != withheld], y[new] == withheld
        place = fit(X[kept], y[kept])
        distinct = dataset.class_names[withheld] in _DISTINCT.get(name, ())
        # `place` warns that the samples lie far off.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            found, alone = place(X[new]), place(X[new[lacking]]).unknown if distinct else 0
        lines.append(
            {
                "classes": withheld,
                "distinct": int(distinct),
                "auc": roc_auc_score(lacking, found.novelty),
                "found": np.mean(found.novelty[lacking] > NOVEL),
                "false": np.mean(found.novelty[~lacking] > NOVEL),
                "unknown": np.mean(found.unknown[lacking]),
                "mistaken": np.mean(found.unknown[~lacking]),
                "alone": np.mean(alone),
            }
        )
    types = (dataset.class_names[line["classes"]] for line in lines if line["distinct"])
    return {**pd.DataFrame(lines).round(3).to_dict("list"), "types": ";".join(types) or None}


def novelty(name: str) -> Row:
    return _withhold_each(name, datasets.load(name).X, _on_shared_axes)


def command(name: str) -> Row:
    values, counts = datasets.published(name).values, _ARE_COUNTS[name]
    X = sparse.csr_array(values, dtype=float) if counts else np.asarray(values, float)
    return _withhold_each(name, X, partial(_by_the_command, counts))


def batch(name: str) -> Row:
    """Counts of samples: known ones, of them unknown and rightly labelled; others, and unknown."""
    raw = datasets.published(name)
    X = sparse.csr_array(raw.values) if sparse.issparse(raw.values) else raw.values
    rows = np.flatnonzero(np.array(raw.class_names)[raw.y] != "undefined")
    rows = pd.Series(np.random.default_rng(0).permutation(rows))
    assert raw.batches is not None
    parts = [own.to_numpy() for _, own in rows.groupby(raw.batches[rows])]
    parts = [own[:_OF_BATCH] for own in sorted(parts, key=len, reverse=True)]
    totals = {"unnamed": np.zeros(5, int), "named": np.zeros(5, int)}
    for fitted in parts[:_REFERENCES]:
        fit = distr.reduce(X[fitted], _PROTOTYPES, labels=raw.y[fitted])
        for new in (own for own in parts if own is not fitted):
            known = np.isin(raw.y[new], raw.y[fitted])
            for how, batches in (("unnamed", None), ("named", ["new"] * len(new))):
                with warnings.catch_warnings(action="ignore", category=UserWarning):
                    found = fit.place(X[new], batches=batches)
                right = found.classes == raw.y[new].astype(str)
                each = known, found.unknown & known, right, ~known, found.unknown & ~known
                totals[how] += np.sum(each, axis=1)
    return {how: counts.tolist() for how, counts in totals.items()}


def _recall(fitted: np.ndarray, new: np.ndarray, on_map: np.ndarray, placed: np.ndarray) -> float:
    """The share of the new samples' nearest fitted ones that are so on the map too."""
    before, after = (
        NearestNeighbors(n_neighbors=_NEIGHBORS).fit(A).kneighbors(B)[1]
        for A, B in ((fitted, new), (on_map, placed))
    )
    return round(float((before[:, :, None] == after[:, None]).any(axis=2).mean()), 4)


def placed(name: str) -> Row:
    dataset, (fitted, new) = datasets.load(name), _divided(name, one_in=4)
    X, y = dataset.X, dataset.y
    fit = DistR(_PROTOTYPES, embed_samples=True, random_state=0).fit(X[fitted])
    found = fit.place(X[new], classes=y[fitted])
    assert fit.sample_embedding_ is not None
    assert found.class_confidence is not None
    labelled = ~found.unknown
    wrong, sure = (found.classes != y[new])[labelled], found.class_confidence[labelled]
    row: Row = {"recall": _recall(X[fitted], X[new], fit.sample_embedding_, found.embedding)}
    for kind, which in (("doubted", sure < 0.5), ("sure", sure > 0.9)):
        row[kind] = [int(which.sum()), int(wrong[which].sum())]
    if wrong.sum() >= _FEWEST:
        confidences = (sure, found.confidence[labelled])
        row["auc"] = [round(roc_auc_score(~wrong, values), 3) for values in confidences]
    return row


def umap(name: str) -> Row:
    from umap import UMAP

    fitted, new = (datasets.load(name).X[rows] for rows in _divided(name, one_in=4))
    with warnings.catch_warnings(action="ignore", category=FutureWarning):  # of its next defaults
        fits = [UMAP(random_state=0, n_jobs=1, **options).fit(fitted) for options in _UMAP]
        return {"recalls": [_recall(fitted, new, u.embedding_, u.transform(new)) for u in fits]}


def report(stored: Rows) -> str:
    def of_kind(kind: str) -> dict[str, Row]:
        cases = (case.partition("/") for case in stored)
        return {name: stored[f"{kind}/{name}"] for start, _, name in cases if start == kind}

    return _REPORT.format(
        distinct=_distinct_table(of_kind("command"), of_kind("novelty")),
        batch=_batch_table(of_kind("batch")),
        novelty=_novelty_table(of_kind("novelty")),
        command=_novelty_table(of_kind("command")),
        position=_position_table(of_kind("placed"), of_kind("umap")),
        confidence=_confidence_table(of_kind("placed")),
    )


def _by_class(row: Row, distinct: bool) -> pd.DataFrame:
    names = ["auc", "found", "false", "unknown", "mistaken", "alone"]
    return pd.DataFrame({name: row[name] for name in names})[np.equal(row["distinct"], distinct)]


def _distinct_table(command: Rows, shared: Rows) -> str:
    shares: dict[str, np.ndarray] = {}
    columns = ["unknown", "alone", "mistaken"]
    for name in (name for name in _DISTINCT if name in command and name in shared):
        both = [_by_class(rows[name], distinct=True)[columns] for rows in (command, shared)]
        titles = (f"{name}, {kind}" for kind in command[name]["types"].split(";"))
        shares |= dict(zip(titles, np.hstack(both), strict=True))
    shares |= {"Mean": np.mean([*shares.values()], axis=0)} if shares else {}
    lines = [
        [title, *map(format, values, [".0%", ".0%", ".1%"] * 2)] for title, values in shares.items()
    ]
    rest = ["As the whole query", "Known samples that are unknown"]
    return markdown(["Withheld", "By the command", *rest, "On shared axes", *rest], lines)


def _novelty_table(rows: Rows) -> str:
    lines = [
        [
            name,
            f"{(own.unknown >= 0.8).sum()} of {len(own)}",
            f"{own.unknown.mean():.0%}",
            f"{own.mistaken.mean():.1%} ({own.mistaken.max():.1%})",
            f"{own.auc.mean():.2f}",
            f"{own.found.mean():.0%}",
            f"{own['false'].mean():.1%} ({own['false'].max():.1%})",
        ]
        for name, row in rows.items()
        if len(own := _by_class(row, distinct=False))
    ]
    unknown = ["Classes with 80% unknown", "Withheld, unknown", "Known, unknown (worst case)"]
    novel = ["AUC of novelty", "Withheld, novel", "Known, novel (worst case)"]
    return markdown(["Data", *unknown, *novel], lines)


def _batch_table(rows: Rows) -> str:
    def line(known: int, mistaken: int, right: int, lacking: int, found: int) -> list[str]:
        others = f"{found / lacking:.0%} of {lacking:,}" if lacking else ""
        return [f"{mistaken / known:.1%} of {known:,}", f"{right / known:.0%}", others]

    lines = [
        [name, how, *line(*row[how])] for name, row in rows.items() for how in ("unnamed", "named")
    ]
    titles = ["Known, unknown", "Known, rightly labelled", "Of a type that the fit lacks, unknown"]
    return markdown(["Data", "The batch is", *titles], lines)


def _position_table(ours: Rows, peers: Rows) -> str:
    recalls = {
        name: 100 * np.array([ours[name]["recall"], *row["recalls"]])
        for name, row in peers.items()
        if name in ours
    }
    lines = [[name, *(f"{value:.1f}" for value in values)] for name, values in recalls.items()]
    lead = interval([own - max(others) for own, *others in recalls.values()])
    return (
        markdown(["Data", "`place` (%)", "umap-learn (%)", "umap-learn, tighter (%)"], lines)
        + f"\n\n`place` leads the better setting of umap-learn by {lead.mean:.1f} ± "
        f"{lead.high - lead.mean:.1f} points, with a 95% interval over the {lead.sets} data sets."
    )


def _confidence_table(rows: Rows) -> str:
    def wrong(size: int, mistakes: int) -> str:
        return f"{mistakes / size:.0%} of {size:,}" if size else ""

    def line(name: str, row: Row) -> list[str]:
        aucs = (f"{auc:.2f}" for auc in row.get("auc", ()))
        return [name, wrong(*row["doubted"]), wrong(*row["sure"]), *aucs]

    totals = {
        kind: sum((np.array(row[kind]) for row in rows.values()), np.zeros(2, int))
        for kind in ("doubted", "sure")
    }
    titles = [
        "Data",
        "Wrong, if below 0.5",
        "Wrong, if above 0.9",
        "AUC of `class_confidence`",
        "AUC of `confidence`",
    ]
    return markdown(titles, [line(name, row) for name, row in {**rows, "All": totals}.items()])


_SETS = {
    novelty: _LARGE,
    command: tuple(_ARE_COUNTS),
    batch: ("MIXOLOGY", "ADT13"),
    placed: _LARGE,
    umap: tuple(name for name in _LARGE if name != "ZEISEL2"),  # the rows of ZEISEL1
}
PLAN = {
    f"{measure.__name__}/{name}": partial(measure, name)
    for measure, names in _SETS.items()
    for name in names
}
STUDY = Study(PLAN, report, results="new-samples")
