"""Contraction, on which levels and shards rest, and the fit of several views."""

import warnings

import numpy as np

from distr import DistR, MultiViewDistR, affinities
from distr.solvers.contraction import mean_affinity
from distr.structures import Sparse
from verification import require
from verification import strategies as some
from verification.claim import Claim, Verdict
from verification.claims.library.bridge import dense, forms, memberships
from verification.oracles import kernels
from verification.oracles.losses import KL, energy
from verification.strategies import Draw

levels = Claim(
    "distr-levels",
    "A level solves the level below, contracted",
    "Ours: distr.solvers.contraction",
    Verdict.PROVED,
    r"""Let $T$ be a membership with masses $h$, and $\bar C = T^\top C_X T / (h h^\top)$. For a
    loss with $h_1(a) = a$ that vanishes at equal means (L2, KL, and BCE unless a mean is 1), $C_Z$
    in its domain, and any coupling $S$ of the groups with rows that sum to $h$,
    $E_L(C_X, C_Z, T \operatorname{diag}(h)^{-1} S) =
    E_L(\bar C, C_Z, S) + E_L(C_X, \bar C, T)$.""",
    derivation="""All three losses are Bregman divergences, linear in their first argument but for a
    term without the second. The last term does not depend on the coarser level, so both problems
    have the same solutions among the couplings that treat the members of a group alike.""",
    formal="contraction",
    proof="""The loss sees a coupling only through its masses and its pooled affinities, and both
    problems have the same. The groups may be soft, or empty. The instance is KL, with a group whose
    mean affinity is 0.""",
)
views = Claim(
    "distr-views",
    "Several views descend one loss",
    "Ours: distr.MultiViewDistR",
    Verdict.HOLDS,
    r"""The fit reports, and no round raises, $\sum_v \frac{N_v}{N} E_L(C_v, s_v K, T_v) + \lambda
    \frac{n}{N} \sum_v \|h_v - \bar h\|^2$. With one view, it is the fit of DistR.""",
)


@levels.holds
def against_the_four_index_sum(draw: Draw) -> None:
    """With the mean affinity that the library computes, from each form of the matrix."""
    N, n = draw(some.sizes(3, 8)), draw(some.sizes(2, 3))
    loss, C_X, C_Z, h = draw(some.problems(N, n))
    groups, C = draw(memberships(h, 4)), draw(forms(C_X))
    T = groups.dense()
    masses, used = T.sum(axis=0), T.any(axis=0)
    M = C.pooled(groups) if isinstance(C, Sparse) else C.contract(groups)
    means = dense(mean_affinity(M, np.where(used, masses, 1), (-np.inf, np.inf)))[
        np.ix_(used, used)
    ]
    T, masses = T[:, used], masses[used]
    S = draw(some.couplings(masses, n))
    # The two sides differ by a constant if they change alike from one coarser level to another.
    other, uniform = C_Z.T[::-1, ::-1], np.outer(masses, np.full(n, 1 / n))
    means = means.clip(C_X.min(), C_X.max())
    gaps = [
        energy(loss, C_X, target, T / masses @ coupling) - energy(loss, means, target, coupling)
        for target, coupling in ((C_Z, S), (other, uniform))
    ]
    require.close(gaps[0], gaps[1], loss.scale(C_X, C_Z))
    with np.errstate(invalid="ignore"):  # a mean on the edge of the domain, for a pair of no mass
        constant = energy(loss, C_X, means, T)
    if np.isfinite(constant):
        require.close(gaps[0], constant, loss.scale(C_X, C_Z))


@views.holds
def from_its_formula(draw: Draw) -> None:
    """Two or three views of 12 to 30 points."""
    rng, tie = draw(some.generators), draw(some.one_of([0.0, 1.0, 20.0]))
    data = [rng.normal(size=(rng.integers(12, 31), p)) for p in range(2, draw(some.sizes(4, 5)))]
    with warnings.catch_warnings(action="ignore"):
        fit = MultiViewDistR(5, tie=tie, n_starts=1, tightness=1.5, max_iter=3, random_state=0).fit(
            data
        )
    K, build = (
        kernels.student(fit.embedding_),
        affinities.Multiscale(affinities.Nearest(None, True)),
    )
    total = tie * len(K) * np.square(fit.view_weights_ - fit.weights_).sum()
    for X, scale, T in zip(data, fit.scales_, fit.couplings_, strict=True):
        total += len(X) * energy(KL, dense(build(X)), scale * K, T.toarray())
    require.close(fit.loss_, total / sum(map(len, data)), 1)
    require.that(bool((np.diff(fit.loss_curve_) <= 1e-12).all()), "no round raises the loss")


@views.holds
def with_one_view() -> None:
    """Forty points, for which both estimators must return the same."""
    X = np.random.default_rng(0).normal(size=(40, 3))
    fit, plain = MultiViewDistR(6, random_state=0).fit([X]), DistR(6, random_state=0).fit(X)
    require.close(fit.embedding_, plain.embedding_, 1)
    require.close(fit.couplings_[0].toarray(), plain.coupling_.toarray(), 1)
    require.close(fit.loss_, plain.loss_, 1)


CLAIMS = [levels, views]
