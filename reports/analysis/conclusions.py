"""The paper's empirical conclusions, each as comparisons computed from the results."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from reports.analysis.evidence import RIVALS, Comparison, Conclusion, at, compared, leads
from reports.analysis.names import METHODS, MODELS, PAPER_METHODS
from reports.analysis.results import Results
from reports.analysis.selection import (
    SERIES,
    best_over_n,
    better_solver,
    means,
    tuned,
    with_trade_off,
)
from reports.analysis.tables import best_homogeneity, by_dimension
from reports.analysis.times import run_times

FLAT = ("pca", "sea", "tsne", "umap")
MAIN = FLAT[:2]
_AT_THEIR_BEST = (
    "We measure its lead in the trade-off, with each method at its best perplexity, solver and n."
)
_HOMOGENEITY, _SILHOUETTE = (
    f"Lead in {score}, times 100" for score in ("homogeneity", "silhouette")
)


def conclusions(results: Results) -> list[Conclusion]:
    main = results.main[results.main.clustering != "kmeans"]
    best, curves = tuned(main), best_over_n(main)
    fixed = means(better_solver(results.fixed(with_trade_off(main))), "trade_off")
    along_n = with_trade_off(main).loc[curves.index]
    along_d = with_trade_off(results.beside("dimension", results.compared("pca")))
    along_d = along_d.loc[by_dimension(results).index]
    return [
        Conclusion(
            "DistR has the best trade-off",
            _AT_THEIR_BEST,
            [*leads(best, FLAT)],
        ),
        Conclusion(
            "DistR has the best trade-off at one fixed perplexity and n",
            "We measure its lead in the trade-off, with the solver that is better for "
            "the model. The paper does not claim this.",
            [*leads(fixed, FLAT)],
        ),
        Conclusion(
            "DistR is at least as homogeneous as C→DR",
            "We measure its lead in homogeneity, on average over n. A deficit under 1 point "
            "counts as a tie.",
            [*leads(means(curves, "homogeneity"), FLAT, ["cdr"], bar=-1)],
            _HOMOGENEITY,
        ),
        Conclusion(
            "DistR is the most consistent over n",
            "We measure its lead in the trade-off at one perplexity and solver, on average over n "
            "and at each method's worst n.",
            [*_consistency(along_n, "n", "n", FLAT)],
        ),
        Conclusion(
            "DistR is the most consistent over the dimension d",
            "We average the trade-off over n, and measure its lead on average over d and at each "
            "method's worst d.",
            [*_consistency(along_d, "dimension", "d", ["pca"])],
        ),
        Conclusion(
            "COOT falls short",
            "We measure how far the weakest of the other three methods leads COOT in its best "
            "homogeneity.",
            [*_coot(results)],
            _HOMOGENEITY,
        ),
        Conclusion(
            "Spectral clustering serves DistR and C→DR better than k-means",
            "We measure the lead of spectral clustering in the trade-off, with each variant at "
            "its best setting.",
            [*_clusterings(tuned(results.main), ["distr", "cdr"], "spectral", "kmeans")],
        ),
        Conclusion(
            "k-means makes DR→C more homogeneous",
            "We measure the lead of k-means in homogeneity, on average over n.",
            [*_clusterings(means(best_over_n(results.main), "homogeneity"), ["drc"])],
            _HOMOGENEITY,
        ),
        Conclusion(
            "DistR's run time is competitive",
            "We measure log2 of a rival's time divided by DistR's, on average over n, with the "
            "spectral step precomputed or included. Above -1, DistR takes less than twice as long.",
            [*_speeds(results, precomputed=True), *_speeds(results, precomputed=False)],
            "The rival's time over DistR's, in doublings",
        ),
        Conclusion(
            "DistR takes a few seconds on MNIST after the spectral step",
            "We measure its seconds on one thread at its slowest n, which must be under ten. The "
            "intervals are over the seeds.",
            [*_seconds(results)],
            "Seconds on one thread",
        ),
        Conclusion(
            "DistR has the best trade-off in hyperbolic space",
            _AT_THEIR_BEST,
            [*leads(best, ["hyperbolic"])],
        ),
        Conclusion(
            "DistR's hyperbolic silhouette is above C→DR's, and below its own in the plane",
            "We measure the differences in silhouette, on average over n.",
            [
                *leads(means(curves, "silhouette"), ["hyperbolic"], ["cdr"]),
                *_flat_leads(means(curves, "silhouette"), "distr"),
            ],
            _SILHOUETTE,
        ),
        Conclusion(
            "DR→C is less homogeneous in hyperbolic space",
            "We measure the lead of the plane in homogeneity, on average over n.",
            [*_flat_leads(means(curves, "homogeneity"), "drc")],
            _HOMOGENEITY,
        ),
        Conclusion(
            "Our solver has a better trade-off than the paper's methods",
            "We measure its lead in the trade-off at one fixed perplexity and n. This claim is "
            "not the paper's.",
            [*leads(fixed, list(MODELS), PAPER_METHODS, method="default")],
        ),
        *(
            Conclusion(
                f"{name} has a better trade-off than the paper's methods",
                f"{_AT_THEIR_BEST} Only the data sets that it has finished count.",
                [*leads(best, list(MODELS), PAPER_METHODS, method=name)],
            )
            for name in results.added
        ),
    ]


def _consistency(
    rows: pd.DataFrame, along: str, symbol: str, models: Sequence[str]
) -> Iterator[Comparison]:
    curves = rows.groupby([*SERIES, along]).trade_off.mean().groupby(SERIES)
    for where, values in {"mean over": curves.mean(), "worst": curves.min()}.items():
        for each in leads(values, models):
            yield replace(each, subject=f"{each.subject}, {where} {symbol}")


def _flat_leads(values: pd.Series, method: str) -> Iterator[Comparison]:
    lead = at(values, model="sea", method=method) - at(values, model="hyperbolic", method=method)
    yield from compared(f"{METHODS[method]} in the plane against hyperbolic", lead)


def _clusterings(
    values: pd.Series, methods: Sequence[str], first: str = "kmeans", second: str = "spectral"
) -> Iterator[Comparison]:
    for model in MAIN:
        for method in methods:
            a, b = (at(values, model=model, method=method, clustering=c) for c in (first, second))
            yield from compared(f"{METHODS[method]} with {MODELS[model]}", a - b)


def _coot(results: Results) -> Iterator[Comparison]:
    values = means(best_homogeneity(results, "homogeneity"), "homogeneity")
    for model in MAIN:
        others = pd.concat([at(values, model=model, method=m) for m in PAPER_METHODS], axis=1)
        lead = others.min(axis=1) - at(values, model=model, method="coot")
        yield from compared(MODELS[model], lead)


def _speeds(results: Results, precomputed: bool) -> Iterator[Comparison]:
    rows = run_times(results, precomputed)
    speeds = means(rows.assign(speed=-np.log2(rows.seconds)), "speed")
    for each in leads(speeds, MAIN, (*RIVALS, "coot"), bar=-1):
        yield replace(
            each, subject=f"{each.subject}, {'precomputed' if precomputed else 'included'}"
        )


def _seconds(results: Results) -> Iterator[Comparison]:
    rows = run_times(results, precomputed=True).query("dataset == 'MNIST' and method == 'distr'")
    for model, own in rows.groupby("model"):
        for each in compared(MODELS[model], own.groupby("seed").seconds.max(), bar=10):
            yield replace(each, below=True)
