"""The symmetric entropic affinity, and whether Theorem 3.2 covers it."""

from fractions import Fraction
from functools import cache

import numpy as np
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment, minimize

from verification import exact, require
from verification import strategies as some
from verification.claim import Claim, Verdict
from verification.claims.neighbor_embedding import gw_is_the_best_permutation, usual_kernels
from verification.exact import vector
from verification.oracles import convex, faces, kernels
from verification.oracles.enumeration import relabellings
from verification.oracles.losses import KL, energy, reduction
from verification.oracles.sea_enclosure import enclose_sea
from verification.oracles.spectral import least_centred_eigenvalue
from verification.strategies import Draw

always = Claim(
    "every-sea-is-cpd",
    "The SEA of any points is CPD",
    "Ours, generalising sea-is-cpd",
    Verdict.REFUTED,
    """The symmetric entropic affinity of any points, over all pairs, is CPD.""",
    derivation=r"""It is when all rows share one bandwidth $\varepsilon_i$, being then a rescaled
    Gaussian kernel. But the bandwidths vary: in the witness one is 4,000 times another. The
    paper speaks only of its own experiments, which this does not contradict.""",
)
covered = Claim(
    "sea-student",
    "Theorem 3.2 covers the paper's own model, where SEA is CPD",
    "Ours",
    Verdict.HOLDS,
    r"""Take SEA, the scalar-normalised Student kernel and KL. If that SEA is CPD, which one
    eigenvalue decides, then $\inf_Z \mathrm{DR}(Z) = N^2 \inf_Z \mathrm{GW}_L$.""",
    derivation="""The Student kernel is infinitely divisible and equivariant, so Theorem 3.2 (ii)
    applies. The proviso cannot be left out of this argument.""",
)
beyond = Claim(
    "sea-student-beyond",
    "The conclusion holds even where SEA is not CPD",
    "Ours, a conjecture",
    Verdict.OPEN,
    """The same equality holds for every SEA.""",
    derivation=r"""Equal row sums are no protection, as the second witness under cpd-is-needed
    shows. But there $P_{ii} + P_{jj} < 2 P_{ij}$ for one pair, and we know of no such SEA. The SEAs
    that we know not to be CPD are of two heaps of points with a thin bridge between them, and
    their negative direction alternates in sign along the bridge. A soft coupling that beats every
    permutation has to split samples round a cycle, along which the loss is convex. Without such a
    pair, that cycle has at least three samples, and has to follow the alternating direction. It
    then mixes samples that lie far apart, which in every search cost more than it gained. We have
    neither a proof nor an oracle for the global minimum at this size. The next claim bounds what
    could be lost.""",
)
nearly = Claim(
    "nearly-cpd",
    "An affinity that is nearly CPD nearly obeys the theorem",
    "Ours, extending Theorem 3.2 (ii)",
    Verdict.PROVED,
    r"""Let $C_X + \lambda I$ be CPD for some $\lambda \geq 0$, and all else be as in Theorem
    3.2 (ii), with a kernel whose diagonal is 1. At every $Z$, $N^2 \mathrm{GW}_L$ is at least the
    least DR over permutations, less $\lambda N$ times the mean of $-\log K_Z$.""",
    derivation=r"""Let $D = -\log K_Z$, and $T$ be doubly stochastic. Adding $\lambda I$ to $C_X$
    adds a constant and $\lambda \mathrm{Tr}(T D T^\top)$ to the loss, and then the theorem applies.
    That trace is 0 at a permutation. Since $D$ is CND, it is greatest at the even coupling, where
    it is $N$ times the mean of $D$.""",
    formal="nearly_cpd",
    proof="""The loss less that trace is concave, so a permutation minimises it. The instance is SNE
    in base 2, on an affinity with a zero diagonal.""",
)

WITNESS = {
    "z": vector("5 12 16 20 25 26 27 29 31"),
    "x": vector("11 -9 2 0 1 0 0 0 0"),
}
PERPLEXITY = Fraction(8)
# A guess at the multipliers, which Krawczyk's test does not take on trust.
MU = vector(
    "-306.907292967 -193.210960951 -59.4733233654 -0.122111530636 -193.125404014 -283.244301871 "
    "-371.164424383 -537.471353871 -688.585572077"
)
EPS = vector(
    "237.382489046 131.63216503 42.9467633277 0.0949857984258 106.264331725 152.399971759 "
    "198.95446895 292.443196641 385.660162344"
)
# One half of the points, and the perplexity. Both were optimised to make the SEA far from CPD.
BRIDGES = [([0.49, 1.26] + [2.05] * 12, 13.95), ([0.48, 1.2, 1.6] + [1.98] * 8, 10.69)]


def mirrored(half: np.ndarray) -> np.ndarray:
    return np.concatenate([half, -half])


def _enclosure(z: np.ndarray) -> np.ndarray:
    cost = kernels.squared_distances(mirrored(z)[:, None])
    return enclose_sea(cost, PERPLEXITY, np.tile(MU, 2), np.tile(EPS, 2))


@cache
def witness_sea() -> np.ndarray:
    return np.array([[float(entry.mid) for entry in row] for row in _enclosure(WITNESS["z"])])


@always.refuted_by(**WITNESS)
def eighteen_points_on_a_line(z: np.ndarray, x: np.ndarray) -> str:
    r"""Take the points $(z, -z)$ at perplexity 8. Krawczyk's test encloses their exact SEA $P$ in
    intervals, and $v^\top P v$ is negative for $v = (x, -x)$, which sums to 0."""
    v = exact.enclose(mirrored(x))
    return require.below(v @ _enclosure(z) @ v, 0, r"$v^\top P v$")


def _C_Z(Z: np.ndarray) -> np.ndarray:
    return kernels.scalar(kernels.student(Z))


@st.composite
def _seas(draw: Draw, N: int) -> np.ndarray:
    cost = kernels.squared_distances(draw(some.points(N, 2)))
    P = convex.symmetric_entropic(cost, 1.1 + (N - 1.2) * draw(some.shares))
    # Repeated points make SEA singular, and the solver's error would then decide the sign.
    return P + np.clip(-least_centred_eigenvalue(P), 0, 1e-4) * np.eye(N)


def _is_cpd(P: np.ndarray) -> bool:
    return least_centred_eigenvalue(P) >= -1e-12


@covered.holds
def exact_gw_is_the_best_permutation(draw: Draw) -> dict[str, bool]:
    """On three points, with SEA from cvxpy."""
    P, Z = draw(_seas(3)), draw(some.points(3, 2))
    if _is_cpd(P):
        gw_is_the_best_permutation(P, Z, _C_Z)
    return {"SEA is CPD to within 1e-4": _is_cpd(P)}


@covered.holds
def concave_on_couplings(draw: Draw) -> dict[str, bool]:
    """The concavity behind the theorem, on up to seven points."""
    N = draw(some.sizes(4, 7))
    P, C_Z = draw(_seas(N)), _C_Z(draw(some.points(N, 2)))
    S, T = draw(some.doubly_stochastic(N)), draw(some.doubly_stochastic(N))
    at_S, at_T, between = energy(KL, P, C_Z, np.array([S, T, (S + T) / 2]) / N)
    if _is_cpd(P):
        require.at_most((at_S + at_T) / 2, between, KL.scale(P, C_Z))
    return {"SEA is CPD to within 1e-4": _is_cpd(P)}


@cache
def _bridged_seas() -> list[tuple[np.ndarray, np.ndarray]]:
    """Points on a line, with their SEA: the witness, and the bridges."""
    found = [(mirrored(WITNESS["z"]).astype(float), witness_sea())]
    for half, perplexity in BRIDGES:
        z = mirrored(np.array(half))
        cost = kernels.squared_distances(z[:, None])
        found.append((z, convex.symmetric_entropic(cost, perplexity)))
    for _, P in found:
        require.at_most(least_centred_eigenvalue(P), -1e-3, 0)
    return found


@beyond.searched()
def soft_couplings_of_bridges(draw: Draw) -> dict[str, bool]:
    """On the 18 points above and two sets of 22 and 28, none with a CPD SEA, in one to three
    dimensions. Split samples round a cycle, drawn mostly from the bridge, and descend in $Z$ and
    in $T$ by turns. At each turn, a descent on DR has to do at least as well."""
    (z, P), rng = _bridged_seas()[draw(some.sizes(0, len(BRIDGES)))], draw(some.generators)
    N, d, negative = len(P), draw(some.sizes(1, 3)), np.linalg.eigh(P)[1][:, 0]
    chances = negative**2 + 0.01
    cycle = rng.choice(N, draw(some.sizes(3, 8)), replace=False, p=chances / chances.sum())
    T = np.eye(N)
    T[cycle] = (T[cycle] + T[np.roll(cycle, 1)]) / 2
    hard, Z = _descend(P, np.outer(2 * z / z.std(), np.eye(d)[0]) + rng.normal(size=(N, d)) / 10)
    Z = Z + np.outer(negative, rng.normal(size=d))
    for _ in range(3):
        soft, Z = _descend(T.T @ P @ T, Z)
        hard = min(hard, _descend(P, T @ Z)[0])
        require.at_most(hard, soft, N, tolerance=1e-6)
        T = _conditional_gradient(P, -np.log(kernels.student(Z)), T)
    return {"the descent ends at a permutation": T.max(axis=1).min() > 1 - 1e-6}


def _conditional_gradient(P: np.ndarray, D: np.ndarray, T: np.ndarray) -> np.ndarray:
    """Steps that lower <P T D, T> among doubly stochastic matrices."""
    for _ in range(20):
        step = np.eye(len(T))[linear_sum_assignment(P @ T @ D)[1]] - T
        slope, curvature = (P @ T @ D * step).sum(), (P @ step @ D * step).sum()
        if slope > -1e-12:
            break
        T = T + step * (min(1, -slope / curvature) if curvature > 0 else 1)
    return T


def _descend(M: np.ndarray, start: np.ndarray) -> tuple[float, np.ndarray]:
    """A local minimum of -<M, log C_Z>, the only part of the loss that varies."""

    def value_and_gradient(flat: np.ndarray) -> tuple[float, np.ndarray]:
        Z = flat.reshape(start.shape)
        K = kernels.student(Z)
        forces = convex.laplacian((M - M.sum() * K / K.sum()) * K)
        return -(M * np.log(K / K.sum())).sum(), 4 * (forces @ Z).ravel()

    found = minimize(value_and_gradient, start.ravel(), jac=True, method="L-BFGS-B")
    return found.fun, found.x.reshape(start.shape)


@nearly.holds
def within_the_bound(draw: Draw) -> dict[str, bool]:
    r"""Exact GW on up to three points, for any symmetric affinity with its least $\lambda$, under
    every normalisation."""
    N, kernel = draw(some.sizes(2, 3)), draw(usual_kernels)
    C_X, K = draw(some.affinities(KL, N)), kernel(draw(some.points(N, 2)))
    normalize = draw(some.one_of(list(kernels.NORMALIZATIONS.values())))
    C_X, C_Z = C_X + C_X.T, normalize(K)
    least = min(reduction(KL, C_X, relabelled) for relabelled in relabellings(C_Z))
    slack = least_centred_eigenvalue(C_X) * N * np.log(K).mean()
    gw, scale = faces.birkhoff(KL, C_X, C_Z)[0], KL.scale(C_X, C_Z)
    require.at_most(least - slack, gw, scale)
    return {"a soft coupling beats every permutation": gw < least - 1e-6 * scale}


CLAIMS = [always, covered, beyond, nearly]
