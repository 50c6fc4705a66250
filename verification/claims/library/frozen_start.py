"""Mirror descent from a hard partition."""

import numpy as np
from sklearn.cluster import spectral_clustering

from distr import DistR
from distr.solvers.coupling import mirror_descent
from verification import exact, require
from verification import strategies as some
from verification.claim import Claim, Verdict
from verification.oracles import kernels, mirror
from verification.oracles.enumeration import membership
from verification.oracles.losses import L2, energy, energy_gradient
from verification.oracles.spectral import best_gram_loss
from verification.strategies import Draw

frozen = Claim(
    "frozen-start",
    "Mirror descent cannot leave a hard start",
    "Ours, on Appendices E.2 and F.1",
    Verdict.PROVED,
    r"""For every $\varepsilon > 0$, a zero of $T$ stays zero under the mirror update, so a
    membership matrix is a fixed point. Started from the labels of spectral clustering, DistR with
    mirror descent and no smoothing therefore keeps that partition and fits only $Z$. The ratio of
    two positive entries of a row does change, if their slopes differ.""",
    derivation=r"""The update multiplies each entry by a positive number, and a row with one entry
    left is rescaled to what it was. The paper starts from spectral clustering and mentions no
    smoothing. This is the corrected update; the printed one is infinite at a zero. Relying on
    this, the library takes no step at all from an unsmoothed hard start.""",
    formal="frozen_start",
    proof="""This covers the updates, under any sequence of gradients, and takes as a hypothesis
    that the exponential is positive and increasing. What a whole fit does is checked below. The
    instance is a partition of three points.""",
)


def _both_updates(draw: Draw, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The gradient of a drawn problem, and the next T / h_X: in intervals, and by `distr`."""
    loss, C_X, C_Z, h = draw(some.problems(*shares.shape))
    G = energy_gradient(loss, C_X, C_Z, h[:, None] * shares) / (loss.scale(C_X, C_Z) or 1)
    epsilon = 10.0 ** draw(some.sizes(-3, 3))
    product = mirror.reweighted(exact.enclose(shares), exact.exp(-G / epsilon))
    with np.errstate(divide="ignore"):
        found = np.exp(mirror_descent.step(np.log(shares), G, epsilon))
    require.close(found, [[float(x.mid) for x in row] for row in product], 1)
    return G, product, found


@frozen.holds
def zeros_stay(draw: Draw) -> None:
    r"""For $\varepsilon$ from 1e-3 to 1e3 and all three losses, the product in intervals, which
    never underflow, agrees with the library's step on logarithms. Both keep every zero exactly,
    and return a membership matrix as it came."""
    N, n = draw(some.sizes(3, 4)), draw(some.sizes(2, 3))
    hard = membership(draw(some.labels(N, n)), np.ones(N), n)
    for shares in (draw(some.couplings(np.ones(N), n)), hard):
        _, product, found = _both_updates(draw, shares)
        require.that(((product == 0) == (shares == 0)).all(), "the product has the same zeros")
        require.that(not found[shares == 0].any(), "the step keeps the zeros")
    require.close(found, hard, 0)


@frozen.holds
def smoothed_rows_move(draw: Draw) -> None:
    """With 1% of each row spread evenly, a row whose gradient is not flat gives more to its best
    prototype, by both formulas."""
    N, n = draw(some.sizes(3, 4)), draw(some.sizes(2, 3))
    shares = 0.99 * membership(draw(some.labels(N, n)), np.ones(N), n) + 0.01 / n
    G, _, found = _both_updates(draw, shares)
    gains = (found - shares)[np.arange(N), G.argmin(axis=1)]
    require.that((gains[np.ptp(G, axis=1) > 1e-6] > 0).all(), "the best prototype gains")


@frozen.holds
def spectral_start_fits_only_the_embedding() -> str:
    r"""Whole fits by the paper's recipe for PCA, from 60 points in 6 clusters of scikit-learn's. At
    each of the paper's seven $\varepsilon$ the coupling is that start, and the loss is the least
    for it, by Eckart and Young. A smoothed start changes labels, and ends lower."""
    X = np.random.default_rng(0).normal(size=(60, 5))
    C_X = kernels.gram(X - X.mean(axis=0))
    labels = spectral_clustering(C_X - C_X.min(), n_clusters=6, random_state=0)
    start = membership(labels, np.full(60, 1 / 60), 6)

    def fit(**changes: float) -> tuple[np.ndarray, float]:
        model = DistR.paper(6, model="pca", solver="md", init=labels, random_state=0)
        T = model.set_params(**changes).fit(X).coupling_.toarray()
        return T, energy(L2, C_X, kernels.gram(model.embedding_), T)

    least = float(best_gram_loss(C_X, start, 2))
    for epsilon in np.logspace(-3, 3, 7):
        T, value = fit(epsilon=epsilon)
        require.close(T, start, 1, tolerance=1e-15)
        require.close(value, least, least)
    T, value = fit(epsilon=1, smoothing=0.01)
    moved = (T.argmax(axis=1) != labels).sum()
    require.that(moved > 0 and value < 0.999 * least, "the smoothed start moves, and gains")
    return f"smoothing moves {moved} of 60 labels, and the loss from {least:.3f} to {value:.3f}"


CLAIMS = [frozen]
