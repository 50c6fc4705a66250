"""Rows and columns so unlike the rest that they may be no data, whatever their names."""

from collections.abc import Iterator, Sequence

import numpy as np

from distr.read import bookkeeping, names
from distr.read.contents import Contents

_GAP = 8  # times the next total; in the public data sets, no cell or gene has 4 times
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
    if far := _far_above(survey.row_totals):
        yield _out_of_line("sample", far, survey.row_totals, samples.names)
    if samples.counts and (far := _far_above(survey.column_totals)):
        yield _out_of_line("feature", far, survey.column_totals, samples.features)


def _far_above(sizes: np.ndarray) -> list[int]:
    """The few places above a wide gap. Real sizes can have a long tail, but it has no such gap."""
    order = np.argsort(-sizes, kind="stable")[: min(_MOST, int((sizes > 0).sum()) // 5) + 1]
    gaps = np.flatnonzero(sizes[order[:-1]] / _GAP > sizes[order[1:]])
    return order[: gaps[-1] + 1].tolist() if len(gaps) else []


def _out_of_line(what: str, far: list[int], totals: np.ndarray, known: Sequence[str] | None) -> str:
    times = totals[far].min() / np.delete(totals, far).max()
    listed = ", ".join(f'"{known[k]}"' if known else str(k) for k in far)
    listed += "" if known else ", counting from 0,"
    subject = f"The {what}s {listed} have" if len(far) > 1 else f"The {what} {listed} has"
    return (
        f"{subject} a total at least {int(times):,} times that of any other {what}. If that is an "
        "index, a length or a sum, remove it (see --ignore and --id)."
    )
