"""What kind of values a matrix holds, told from the values themselves.

A false "plain" lets one column decide the map. Any other false answer blows up noise, such as the
margin of an image or the last principal components. So each kind is known by what only it has.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from distr.prepare.counts import has_one_total
from distr.prepare.kinds import COUNTS, INTENSITIES, PLAIN, TF_IDF, UNITS
from distr.prepare.units import deviations, spans_decades
from distr.read.contents import Contents
from distr.samples import Matrix, blocks
from distr.samples.counts import Survey

_MOST_COLUMNS = 3000  # that are looked at
_WIDE = 50  # columns; a table of measurements seldom has more, and expression seldom fewer
_LARGEST_LOG = 25  # of expression, even in bits per million; also of an embedding's entries
_ALIKE = 2.5  # times the median spread; up to here, standardising lost more than it gained
_LOOSELY_ALIKE = 10  # the same within an embedding, or among the logarithms of genes
_LONGEST_TEXT = 1000  # words; a cell has more counts


def judged(samples: Contents, some: Matrix, survey: Survey) -> str:
    """The kind of the `samples`, from `some` random rows and the `survey` of all."""
    if samples.images is not None or samples.derived or some.shape[0] < 2:
        return PLAIN
    measured = survey.column_totals > 0
    if samples.indicators is not None:
        measured &= ~samples.indicators
    columns = np.flatnonzero(measured)
    some = some[:, columns[:: 1 + len(columns) // _MOST_COLUMNS]]
    if samples.single_cell and survey.counts and not _share_a_peak(some):
        return COUNTS
    values = _Values.of(some, samples.X.shape[1], survey)
    if not values.X.size:
        return PLAIN
    if samples.indicators is not None and samples.indicators.any():
        return UNITS
    if _are_counts(values, samples.single_cell):
        return TF_IDF if _are_words(values) and not samples.single_cell else COUNTS
    if values.bounded and _share_a_scale(values):
        return PLAIN
    if _are_intensities(values):
        return INTENSITIES
    cells = samples.single_cell and values.wide  # whose genes are on the scale that was meant
    return PLAIN if cells or _share_a_scale(values) or _are_components(values) else UNITS


def may_be_counts(some: Matrix, survey: Survey) -> bool:
    """False for logarithms and for centred values. New samples need not prove more."""
    entries = blocks.values(some)
    if survey.counts or survey.negative:
        return survey.counts
    one_total = len(survey.row_totals) > 1 and has_one_total(survey.row_totals)
    return bool(entries.max(initial=0) > _LARGEST_LOG or _nearly_whole(entries) or one_total)


def _nearly_whole(entries: np.ndarray) -> bool:
    """Whether most are, as counts still are after a correction for ambient RNA."""
    filled = entries[entries > 0]
    return bool(np.sum(abs(filled - filled.round().clip(1)) < 0.1) >= 0.8 * len(filled))


@dataclass(frozen=True, eq=False)
class _Values:
    """Some rows and varying columns `X` of a matrix of that `width`, and the `survey` of it."""

    X: np.ndarray
    width: int
    survey: Survey

    @classmethod
    def of(cls, some: Matrix, width: int, survey: Survey) -> "_Values":
        X = blocks.dense(some).astype(np.float64)
        return cls(X[:, np.ptp(X, axis=0) > 0], width, survey)

    @property
    def wide(self) -> bool:
        return self.width > _WIDE

    @cached_property
    def means(self) -> np.ndarray:
        return self.X.mean(axis=0)

    @cached_property
    def deviations(self) -> np.ndarray:
        return deviations(self.X)

    @cached_property
    def skews(self) -> np.ndarray:
        scores = (self.X - self.means) / self.X.std(axis=0)
        return (scores * scores * scores).mean(axis=0)

    @cached_property
    def zeros(self) -> np.ndarray:
        return (self.X == 0).mean(axis=0)

    @cached_property
    def bounded(self) -> bool:
        """Whether many columns reach one ceiling, as pixels and the answers on a scale do."""
        peaks = self.X.max(axis=0)
        return bool(np.mean(peaks >= 0.75 * np.quantile(peaks, 0.99, method="higher")) >= 0.4)

    @cached_property
    def one_total(self) -> bool:
        return has_one_total(self.survey.row_totals)


def _share_a_peak(X: Matrix) -> bool:
    """Whether most columns reach the very same value above 1, which no counts of genes do."""
    if X.shape[1] < 5:
        return False
    peaks = np.ravel(blocks.dense(X.max(axis=0)))
    return bool(peaks.max() > 1 and np.mean(peaks == peaks.max()) >= 0.5)


def _are_counts(values: _Values, of_cells: bool) -> bool:
    """Counts of many things, perhaps scaled or estimated, but before any logarithm."""
    if values.survey.negative:
        return False
    X, means = values.X, values.means
    exact = values.survey.counts or _nearly_whole(X) or values.one_total
    if not values.wide or values.bounded or not (exact or X.max() > _LARGEST_LOG):
        return False
    if of_cells:
        return True
    # A count varies at least as much as Poisson's law has it, which an answer on a scale does not.
    if not values.one_total and np.quantile(X.var(axis=0) / means, 0.25) < 0.6:
        return False
    tail = means.max() / np.median(means)
    if np.median(values.zeros) < 0.05:  # as in bulk samples, but also in any table of measurements
        return exact and values.width >= 1000 and tail > 10
    busiest = values.skews[means >= np.quantile(means, 0.9)]
    return tail > (2.5 if exact else 10) and (values.width >= 200 or busiest.min() > 0)


def _are_words(values: _Values) -> bool:
    """A text has few words, of very many."""
    totals = np.sort(values.survey.row_totals)
    typical = totals[np.searchsorted(totals.cumsum(), totals.sum() / 2)]
    return values.survey.counts and typical < _LONGEST_TEXT and values.zeros.mean() > 0.97


def _are_intensities(values: _Values) -> bool:
    """Most columns have a dim bulk and a bright tail, as the markers of a cytometer have."""
    if values.X.shape[1] < 3:
        return False
    small_counts = values.survey.counts and np.mean(values.skews > 1) > 0.75
    bright = np.quantile(values.X, 0.99, axis=0) > _LARGEST_LOG
    return bool(bright.mean() > 0.75 and (small_counts or spans_decades(values.X).mean() >= 0.5))


def _share_a_scale(values: _Values) -> bool:
    """Columns that seldom leave one value, like the margin of an image, may be as small as any."""
    X, spreads = values.X, values.deviations
    busy = np.ptp(np.quantile(X, [0.05, 0.95], axis=0), axis=0) > 0
    if not busy.any():
        return True
    # Among many columns, some may be small, but only dark pixels and silent genes are tiny.
    scaled = abs(values.means).max() < np.median(spreads) / 2 and np.median(values.skews) > 1
    lit = busy & (values.zeros < 0.3) & (not (values.survey.counts or scaled))

    def alike(sizes: np.ndarray, factor: float) -> bool:
        middle = np.exp(np.median(np.log(sizes[busy])))
        low, least = np.quantile(sizes[busy], 0.15 * values.wide), sizes[lit].min(initial=middle)
        return bool(middle / factor <= min(low, 4 * least) and sizes.max() <= middle * factor)

    if alike(spreads, _ALIKE) or alike(np.ptp(X, axis=0), _ALIKE):
        return True
    small = np.quantile(abs(X).max(axis=0), 0.99) <= _LARGEST_LOG
    about_zero = np.mean(abs(values.means) < 3 * spreads) > 0.9 and (X.min(axis=0) < 0).all()
    if values.wide and (small or about_zero) and alike(spreads, _LOOSELY_ALIKE):
        return True
    lengths = np.linalg.norm(X, axis=1)
    return bool(abs(lengths - 1).max() < 0.01)


def _are_components(values: _Values) -> bool:
    """Hardly correlated, and in order or centred. A subset or a correction blurs all three."""
    X, spreads, p = values.X, values.deviations, values.X.shape[1]
    if p < 2 or np.mean((X.min(axis=0) < 0) & (X.max(axis=0) > 0)) < 0.9:
        return False
    some = X[:, :200]
    correlation = abs(np.corrcoef(some.T))[np.triu_indices(some.shape[1], 1)].mean()
    order = np.corrcoef(np.arange(p), np.argsort(np.argsort(-spreads)))[0, 1]
    centred = (abs(values.means) < 0.25 * spreads).all()
    exact = correlation < 1e-3 or correlation < 0.1 / np.sqrt(len(X))  # less than by chance
    in_order = order > 0.8 and p >= 5
    near = spreads.max() < 30 * np.median(spreads) and np.median(spreads) < 30 * spreads.min()
    chance = 1 / np.sqrt(len(X))
    return bool(
        (exact and (centred or in_order))
        or (near and in_order and correlation < 0.2 + chance)
        or (near and centred and correlation < 0.1 + chance)
    )
