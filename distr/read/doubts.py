"""Rows and columns so unlike the rest that they may be no data, whatever their names."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse
from sklearn.preprocessing import StandardScaler

from distr.read import bookkeeping, names
from distr.read.chunks import Chunks
from distr.read.contents import Contents

_GAP = 8  # times the next total; in the public data sets, no cell or gene has 4 times
_NEARLY_ALL = 0.95  # of the variance
_OTHER_SCALE = 1000  # times the next variance, or some 30 times the spread
_MOST = 5  # rows or columns that stand out together


def about(samples: Contents) -> Iterator[str]:
    """A sentence on each doubt, with its way out. Representations and images raise none."""
    if samples.images is not None or samples.derived:
        return
    if found := bookkeeping.summaries(samples.names or ()):
        yield (
            f"The samples {names.listed(found)} are a counting tool's summary, so the rows seem "
            "to be genes. To take the columns as samples, add --transpose."
        )
    _, survey = samples.surveyed()
    of_rows, of_columns = survey.row_totals, survey.column_totals
    if far := _far_above(of_rows, _GAP):
        yield _out_of_line("sample", far, of_rows, samples.names)
    if samples.counts and (far := _far_above(of_columns, _GAP)):
        yield _out_of_line("feature", far, of_columns, samples.features)
    if not samples.counts and (loud := _drowning(variances := _variances(samples.X))):
        share = min(int(100 * variances[loud].sum() / variances.sum()), 99)
        yield (
            f"{_named('feature', loud, samples.features)} over {share}% of the variance, so "
            "the others will hardly count. Scale the features, drop one with --ignore, or name "
            "a column of vectors with --use."
        )


def _variances(X: np.ndarray | sparse.csr_array | Chunks) -> np.ndarray:
    chunks = X if isinstance(X, Chunks) else Chunks.of(X.__getitem__, X.shape, X.size)
    moments = StandardScaler(with_mean=False)
    with np.errstate(all="ignore"):  # values so large are refused later
        for piece in chunks.pieces():
            moments.partial_fit(piece)
    return moments.var_


def _far_above(sizes: np.ndarray, gap: float) -> list[int]:
    """The few places above a wide gap. Real sizes can have a long tail, but it has no such gap."""
    order = np.argsort(-sizes, kind="stable")[: min(_MOST, int((sizes > 0).sum()) // 5) + 1]
    gaps = np.flatnonzero(sizes[order[:-1]] / gap > sizes[order[1:]])
    return order[: gaps[-1] + 1].tolist() if len(gaps) else []


def _drowning(variances: np.ndarray) -> list[int]:
    """The places with nearly all of the variance: a few on a scale of their own, or else one."""
    if np.count_nonzero(variances) < 2 or not np.isfinite(variances.sum()):
        return []
    loud = _far_above(variances, _OTHER_SCALE) or [int(variances.argmax())]
    return loud if variances[loud].sum() > _NEARLY_ALL * variances.sum() else []


def _out_of_line(what: str, far: list[int], totals: np.ndarray, known: Sequence[str] | None) -> str:
    times = totals[far].min() / np.delete(totals, far).max()
    return (
        f"{_named(what, far, known)} a total at least {int(times):,} times that of any other "
        f"{what}. If that is an index, a length or a sum, remove it (see --ignore and --id)."
    )


def _named(what: str, places: list[int], known: Sequence[str] | None) -> str:
    """Such as: The features "a", "b" have"""
    listed = ", ".join(f'"{known[k]}"' if known else str(k) for k in places)
    listed += "" if known else ", counting from 0,"
    return f"The {what}s {listed} have" if len(places) > 1 else f"The {what} {listed} has"
