"""Whether a group of samples is more than its surroundings would give by chance.

Around a sample of a smooth density, the count of others within a distance grows as a power of that
distance. The strangers among a member's neighbours give the power, and so foretell how far away its
first, second and further fellows should lie. The evidence for a group is how much nearer they are.
"""

import math

import numpy as np
from scipy import sparse, special

from distr.samples import Features, Matrix, NeighborGraph, Samples, blocks

_MEMBERS, _NEIGHBORS = 16, 15  # the most that are looked at
_FEWEST_STRANGERS = 3  # from which to take a power
# Chance makes patches of a smooth sheet, whose strangers return its links. For each share of those
# beyond the first number, a group needs the second times more evidence.
_FREELY_RETURNED, _FOR_RETURNED = 0.2, 25
# Chance seldom makes more than three whose links strangers hardly return, but at the edge of a
# cloud. So the fourth, fifth and sixth member of such a group each count as evidence.
_PRIVATE, _FOR_MEMBER = 0.1, 2.5
# A heavy tail strews some samples far along one feature, where they are each other's nearest.
# Of the group's squared offset from its strangers, that feature has the first share if most
# features have heavy tails, and otherwise the second.
_MOSTLY, _ALONE = 0.45, 0.7
_HEAVY = 1.4  # times as far as a normal tail reaches
_DOUBT = 3  # times the evidence that such a group needs
_VALUES, _FEATURES = 2048, 8  # the most from which tails are judged


def beats_chance(graph: sparse.csr_array, samples: Samples, group: np.ndarray, size: int) -> bool:
    """For the rows of a `group`, in a `graph` that links each sample to its neighbours.

    The more samples there are in all, which is `size`, the more groups chance can try.
    """
    members = group[_spaced(len(group), _MEMBERS)]
    links = graph[members]
    rows = np.union1d(members, links.indices)
    strange = ~np.isin(rows, group)
    if strange.sum() < _FEWEST_STRANGERS:
        return True
    own, X = rows.searchsorted(members), samples.X if isinstance(samples, Features) else None
    squares = _squared_distances(samples.subset(rows), own)
    squares[np.arange(len(own)), own] = -1
    nearest = squares.argsort(axis=1, kind="stable")[:, 1 : 1 + _NEIGHBORS]
    logs = np.log(np.take_along_axis(squares, nearest, axis=1).clip(min=1e-300)) / 2
    found, at_edge = _evidence(logs, strange[nearest], math.inf if X is None else X.shape[1])
    returned = _returned(links, group)
    needed = math.log(size) - 1 + _FOR_RETURNED * max(0, returned - _FREELY_RETURNED)
    private = returned < _PRIVATE and not at_edge
    if found + private * _FOR_MEMBER * min(len(group) - 3, 3) <= needed:
        return False
    return X is None or found > _DOUBT * needed or not _in_a_heavy_tail(X, group, rows[strange])


def _squared_distances(samples: Samples, rows: np.ndarray) -> np.ndarray:
    if isinstance(samples, NeighborGraph):
        return samples.squared_distances()[rows]
    return samples.squared_distances_to(np.tile(rows, (len(samples), 1))).T


def _returned(links: sparse.csr_array, group: np.ndarray) -> float:
    """How much strangers list some members of a `group`, over how much those list strangers."""
    count, inside = links.shape[0], links.data[np.isin(links.indices, group)].sum()
    return (2 * links.data.sum() - count - inside) / max(count - inside, 1e-9)


def _evidence(logs: np.ndarray, strange: np.ndarray, n_features: float) -> tuple[float, bool]:
    """From the `logs` of each member's distances, in rising order, and which are to strangers.

    With s strangers out to the distance R, chance puts s (r / R)^power samples within r. A member's
    j-th fellow, at r, counts the logarithm of j over that. This is the members' mean sum.

    Also whether the strangers suggest a power above the number of features, which no density has.
    They do so at the edge of a cloud, where they all lie to one side.
    """
    told = strange.sum(axis=1) >= _FEWEST_STRANGERS
    if not told.any():
        return math.inf, False
    logs, strange = logs[told], strange[told]
    counts, ranks = strange.sum(axis=1, keepdims=True), (~strange).cumsum(axis=1).clip(min=1)
    depths = (logs.max(axis=1, where=strange, initial=-np.inf, keepdims=True) - logs).clip(min=0)
    power = (counts - 1).sum() / (depths[strange].sum() + 1e-12)  # Hill's estimate
    terms = min(power, n_features) * depths + np.log(ranks / counts)
    return float(terms[~strange].sum() / len(logs)), bool(power > n_features)


def _in_a_heavy_tail(X: Matrix, group: np.ndarray, strangers: np.ndarray) -> bool:
    """Whether one feature sets the group off, in which the other rows reach far out too."""
    squares = np.square(X[group].mean(axis=0) - X[strangers].mean(axis=0))
    column, share = squares.argmax(), squares.max() / (squares.sum() or 1)
    if share < _MOSTLY:
        return False
    rows = np.setdiff1d(np.union1d(_spaced(X.shape[0], _VALUES), strangers), group)
    heavy = _heavy_tails(X[rows[:, None], np.r_[column, _spaced(X.shape[1], _FEATURES)]])
    return bool(heavy[0] and (share > _ALONE or heavy[1:].mean() > 0.5))


def _heavy_tails(values: Matrix) -> np.ndarray:
    """For each column, whether its ends lie much further from its bulk than a normal one's."""
    values = blocks.dense(values)
    levels = np.array([0.6, max(0.6, 1 - 4 / len(values))])
    bulk, end = np.quantile(abs(values - np.median(values, axis=0)), levels, axis=0)
    normal = special.ndtri((1 + levels) / 2)
    return end * normal[0] > _HEAVY * bulk * normal[1]


def _spaced(size: int, most: int) -> np.ndarray:
    return np.arange(0, size, math.ceil(size / most))
