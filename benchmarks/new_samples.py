"""Novelty, position and confidence of new samples: `python -m benchmarks new-samples`."""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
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
from distr.samples import Matrix

_ROWS, _PROTOTYPES, _NEIGHBORS, _COMPONENTS = 3000, 50, 10, 50
_FEWEST = 5  # new samples of a withheld class, for an AUC
_ARE_COUNTS = {"ZHENG": True, "MIXOLOGY": True, "PANCREAS": True, "PBMC": False, "ZEISEL1": False}
# umap-learn's default, and a setting that suits the score.
_UMAP: list[dict[str, float]] = [{}, {"n_neighbors": _NEIGHBORS, "min_dist": 0.0}]

_REPORT = """\
### Finding a withheld class

Half of the rows are new, and each class with at least five new rows is withheld from the fit in
turn. The AUC tells how well novelty ranks that class above the others. A sample is flagged if its
novelty is above 0.99. Here the features were prepared from all rows, as after an integration.

{novelty}

In the next table, the command prepares the features from the fitted rows alone. It starts from raw
counts for ZHENG, MIXOLOGY and PANCREAS, and from scaled or logged expression for the others.

{command}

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


def _on_shared_axes(fitted: Matrix, new: Matrix) -> np.ndarray:
    return DistR(_PROTOTYPES, random_state=0).fit(fitted).place(new).novelty


def _by_the_command(counts: bool, fitted: Matrix, new: Matrix) -> np.ndarray:
    return distr.reduce(fitted, _PROTOTYPES, pca=_COMPONENTS, counts=counts).place(new).novelty


def _withhold_each(name: str, X: Matrix, novelty_of: Callable[[Matrix, Matrix], np.ndarray]) -> Row:
    dataset, (fitted, new) = datasets.load(name), _divided(name, one_in=2)
    y, aucs, found, false = dataset.y, [], [], []
    classes = np.flatnonzero(np.bincount(y[new]) >= _FEWEST)
    for withheld in classes:
        novelty, lacking = novelty_of(X[fitted[y[fitted] != withheld]], X[new]), y[new] == withheld
        aucs.append(round(roc_auc_score(lacking, novelty), 3))
        found.append(round(np.mean(novelty[lacking] > NOVEL), 3))
        false.append(round(np.mean(novelty[~lacking] > NOVEL), 3))
    hardest = dataset.class_names[classes[np.argmin(aucs)]]
    return {
        "classes": classes.tolist(),
        "auc": aucs,
        "found": found,
        "false": false,
        "hardest": f"class {hardest}",
    }


def novelty(name: str) -> Row:
    return _withhold_each(name, datasets.load(name).X, _on_shared_axes)


def command(name: str) -> Row:
    values, counts = datasets.published(name).values, _ARE_COUNTS[name]
    X = sparse.csr_array(values, dtype=float) if counts else np.asarray(values, float)
    return _withhold_each(name, X, partial(_by_the_command, counts))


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
    wrong = found.classes != y[new]
    row: Row = {"recall": _recall(X[fitted], X[new], fit.sample_embedding_, found.embedding)}
    for kind, which in (
        ("doubted", found.class_confidence < 0.5),
        ("sure", found.class_confidence > 0.9),
    ):
        row[kind] = [int(which.sum()), int(wrong[which].sum())]
    if wrong.sum() >= _FEWEST:
        confidences = (found.class_confidence, found.confidence)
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
        novelty=_novelty_table(of_kind("novelty")),
        command=_novelty_table(of_kind("command")),
        position=_position_table(of_kind("placed"), of_kind("umap")),
        confidence=_confidence_table(of_kind("placed")),
    )


def _novelty_table(rows: Rows) -> str:
    lines = [
        [
            name,
            f"{np.mean(row['auc']):.2f}",
            f"{sum(auc >= 0.9 for auc in row['auc'])} of {len(row['auc'])}",
            f"{min(row['auc']):.2f}, {row['hardest']}",
            f"{np.mean(row['found']):.0%}",
            f"{np.mean(row['false']):.1%} ({max(row['false']):.1%})",
        ]
        for name, row in rows.items()
    ]
    aucs = ["Mean AUC", "Classes that reach 0.9", "Lowest AUC"]
    flagged = ["Withheld samples flagged", "Familiar samples flagged (worst case)"]
    return markdown(["Data", *aucs, *flagged], lines)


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
    placed: _LARGE,
    umap: tuple(name for name in _LARGE if name != "ZEISEL2"),  # the rows of ZEISEL1
}
PLAN = {
    f"{measure.__name__}/{name}": partial(measure, name)
    for measure, names in _SETS.items()
    for name in names
}
STUDY = Study(PLAN, report, results="new-samples")
