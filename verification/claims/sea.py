"""The symmetric entropic affinity, and whether Theorem 3.2 covers it."""

from fractions import Fraction
from functools import cache

import numpy as np
from hypothesis import strategies as st
from scipy.optimize import minimize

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
    shows. But that witness has a $P_{ij}$ above both $P_{ii}$ and $P_{jj}$, which SEA never has. We
    have neither a proof nor an oracle for the global minimum at this size. The next claim bounds
    what could be lost.""",
)
nearly = Claim(
    "nearly-cpd",
    "An affinity that is nearly CPD nearly obeys the theorem",
    "Ours, extending Theorem 3.2 (ii)",
    Verdict.HOLDS,
    r"""Let $C_X + \lambda I$ be CPD for some $\lambda \geq 0$, and $C_Z$ be a scalar multiple of a
    kernel with a unit diagonal and a CPD logarithm. At every $Z$, $N^2 \mathrm{GW}_L$ is at least
    the least DR over permutations, less $\lambda N$ times the mean of $-\log K_Z$.""",
    derivation=r"""Let $D = -\log K_Z$, and $T$ be doubly stochastic. Adding $\lambda I$ to $C_X$
    adds a constant and $\lambda \mathrm{Tr}(T D T^\top)$ to the loss, and then the theorem applies.
    That trace is 0 at a permutation. Since $D$ is CND, it is greatest at the even coupling, where
    it is $N$ times the mean of $D$.""",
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


@beyond.searched()
def soft_couplings_of_the_witness(draw: Draw) -> None:
    """On the 18 points above, descend in $Z$ for a mixture of the identity and a drawn cycle.
    Descending on DR, from there or from the points themselves, has to do at least as well."""
    P = witness_sea()
    N, share = len(P), draw(some.one_of([0.01, 0.1, 0.5]))
    order, moved = np.arange(N), draw(some.permutations(N))[: draw(some.one_of([2, 3, N]))]
    order[moved] = np.roll(moved, 1)
    T = (1 - share) * np.eye(N) + share * np.eye(N)[order]
    line = np.column_stack([mirrored(WITNESS["z"]).astype(float) / 10, np.zeros(N)])
    soft, Z = _descend(T.T @ P @ T, line + draw(some.entries(N, 2)) / 10)
    hard, _ = _descend(P, line)
    require.at_most(hard if hard <= soft else _descend(P, Z)[0], soft, N, tolerance=1e-6)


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
    r"""Exact GW on up to three points, for any symmetric affinity with its least $\lambda$."""
    N, kernel = draw(some.sizes(2, 3)), draw(usual_kernels)
    C_X, K = draw(some.affinities(KL, N)), kernel(draw(some.points(N, 2)))
    C_X, C_Z = C_X + C_X.T, kernels.scalar(K)
    least = min(reduction(KL, C_X, relabelled) for relabelled in relabellings(C_Z))
    slack = least_centred_eigenvalue(C_X) * N * np.log(K).mean()
    gw, scale = faces.birkhoff(KL, C_X, C_Z)[0], KL.scale(C_X, C_Z)
    require.at_most(least - slack, gw, scale)
    return {"a soft coupling beats every permutation": gw < least - 1e-6 * scale}


CLAIMS = [always, covered, beyond, nearly]
