"""Instances that meet a hypothesis by construction.

Every array starts as bytes, which Hypothesis draws quickly and shrinks towards zero. Half of the
arrays use three values only, so ties, zeros, repeated rows and low ranks are common.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from hypothesis import strategies as st

from verification.oracles.losses import BCE, KL, L2, Loss

Draw = Callable[[st.SearchStrategy], Any]
Arrays = st.SearchStrategy[np.ndarray]

sizes = st.integers
one_of = st.sampled_from
scales = one_of([1.0, 1e-3, 1e3])
shares = st.integers(0, 64).map(lambda k: k / 64)
losses = one_of([L2, KL, BCE])


def entries(*shape: int) -> Arrays:
    """In [-2, 2]: multiples of 1/64, or only -1, 0 and 1."""
    size = int(np.prod(shape))

    def decode(raw: bytes) -> np.ndarray:
        values = np.frombuffer(raw[1:], np.int8).astype(float).reshape(shape)
        return values / 64 if raw[0] % 2 else (values + 1) % 3 - 1

    return st.binary(min_size=size + 1, max_size=size + 1).map(decode)


def labels(N: int, n: int) -> Arrays:
    return st.binary(min_size=N, max_size=N).map(lambda raw: np.array(list(raw)) % n)


@st.composite
def onto_labels(draw: Draw, N: int, n: int) -> np.ndarray:
    """Labels that use each of the n values."""
    return np.concatenate([np.arange(n), draw(labels(N, n))[n:]])[draw(permutations(N))]


def permutations(N: int) -> Arrays:
    return st.binary(min_size=N, max_size=N).map(lambda raw: np.argsort(list(raw), kind="stable"))


@st.composite
def points(draw: Draw, N: int, d: int) -> np.ndarray:
    """One time in four, with rows repeated at random."""
    Z = draw(entries(N, d))
    return Z[draw(labels(N, N))] if draw(sizes(0, 3)) == 3 else Z


def _stochastic(values: np.ndarray, floor: float) -> np.ndarray:
    values = np.abs(values) + floor
    values[..., 0] += values.sum(axis=-1) == 0
    return values / values.sum(axis=-1, keepdims=True)


def weights(N: int, positive: bool = False) -> Arrays:
    return entries(N).map(lambda values: _stochastic(values, positive / 8))


def couplings(h: np.ndarray, n: int, positive: bool = False) -> Arrays:
    """Rows sum to h. Unless `positive`, columns may be empty."""
    return entries(len(h), n).map(lambda values: h[:, None] * _stochastic(values, positive / 8))


@st.composite
def doubly_stochastic(draw: Draw, N: int) -> np.ndarray:
    """A mixture of permutations: vertices, edges and interior points of Birkhoff's polytope."""
    mixture = draw(weights(draw(sizes(1, N + 1))))
    return np.sum([share * np.eye(N)[draw(permutations(N))] for share in mixture], axis=0)


@st.composite
def matrices(draw: Draw, N: int) -> np.ndarray:
    return draw(entries(N, N)) * draw(scales)


def symmetric(N: int) -> Arrays:
    return matrices(N).map(lambda C: C + C.T)


@st.composite
def psd(draw: Draw, N: int) -> np.ndarray:
    X = draw(points(N, draw(sizes(1, N))))
    return X @ X.T * draw(scales)


@st.composite
def cpd(draw: Draw, N: int) -> np.ndarray:
    """X X' + u 1' + 1 u', which is the general form of a CPD matrix."""
    X, u = draw(points(N, draw(sizes(1, N)))), draw(entries(N))
    return (X @ X.T + u[:, None] + u) * draw(scales)


def cnd(N: int) -> Arrays:
    return cpd(N).map(np.negative)


def positive_cpd(N: int) -> Arrays:
    return cpd(N).map(lambda C: C - C.min() + (np.ptp(C) or 1) / 16)


@st.composite
def affinities(draw: Draw, loss: Loss, N: int, interior: bool = False) -> np.ndarray:
    """Values that `loss` takes first or, if `interior`, second. Half are symmetric."""
    C = draw(entries(N, N))
    if draw(st.booleans()):
        C = np.triu(C) + np.triu(C, 1).T
    if loss is L2:
        return C
    C = np.abs(C) / 2
    return 0.02 + 0.96 * C if interior else C


@st.composite
def problems(draw: Draw, N: int, n: int) -> tuple[Loss, np.ndarray, np.ndarray, np.ndarray]:
    """A loss with C_X, C_Z and h_X, at any scale that the loss allows."""
    loss = draw(losses)
    scale = 1.0 if loss is BCE else draw(scales)
    C_X, C_Z = draw(affinities(loss, N)), draw(affinities(loss, n, interior=True))
    return loss, scale * C_X, scale * C_Z, draw(weights(N))


@st.composite
def blow_ups(draw: Draw, C: np.ndarray, h: np.ndarray, N: int) -> tuple[np.ndarray, np.ndarray]:
    """A graph of N nodes weakly isomorphic to (C, h): each node is split into twins."""
    parent = draw(onto_labels(N, len(h)))
    parts = 1.0 + draw(labels(N, 3))
    return C[np.ix_(parent, parent)], h[parent] * parts / np.bincount(parent, parts)[parent]
