"""What freeing the second marginal does."""

import numpy as np

from verification import require
from verification import strategies as some
from verification.claim import Claim, Verdict
from verification.exact import matrix, vector
from verification.oracles import faces
from verification.oracles.enumeration import membership
from verification.oracles.losses import KL, L2, Function, energy, table
from verification.strategies import Draw

equivalence = Claim(
    "free-weights",
    "Minimising GW over the weights is srGW",
    "Section 4.1",
    Verdict.PROVED,
    r"""For a divergence $L$, $\min_{h_Z} \mathrm{GW}_L(C_X, C_Z, h_X, h_Z) =
    \mathrm{srGW}_L(C_X, C_Z, h_X)$.""",
    formal="free_weights",
    proof="""The column sums of a semi-relaxed coupling are weights, so both problems range over the
    same couplings. The instance is a soft coupling of three weighted points.""",
)
trivial = Claim(
    "trivial-solutions",
    "Monotone losses collapse srGW",
    "Appendix C.1",
    Verdict.PROVED,
    r"""Let $L(a, \cdot)$ be convex and non-decreasing, and the least entry of $C_Z$ lie on its
    diagonal. Then sending all the mass to that prototype solves srGW.""",
    derivation=r"""Convexity is not needed: each term is at least $L(a, \min C_Z)$. The mirror
    image matters in practice. The cross-entropy $a \log(a / b)$, which Remark 2.1 shows to be as
    good as KL for normalised DR, falls in $b$, and so collapses srGW onto the largest entry.""",
    formal="trivial_solutions",
    proof="""The proof is the bound on each term. The instance is $L = a b$ on a positive
    affinity.""",
)


def _least_over_weights(
    draw: Draw, loss: Function, C_X: np.ndarray, C_Z: np.ndarray, h: np.ndarray, scale: float
) -> None:
    value, T = faces.srgw(loss, C_X, C_Z, h)
    require.close(faces.gw(loss, C_X, C_Z, h, T.sum(axis=0))[0], value, scale)
    require.at_most(value, faces.gw(loss, C_X, C_Z, h, draw(some.weights(len(C_Z))))[0], scale)


@equivalence.holds
def attained_and_never_beaten(draw: Draw) -> None:
    """Exact GW equals exact srGW at the optimal marginal, and is no lower at a drawn one."""
    loss, C_X, C_Z, h = draw(some.problems(draw(some.sizes(1, 3)), draw(some.sizes(1, 3))))
    _least_over_weights(draw, loss, C_X, C_Z, h, loss.scale(C_X, C_Z))


@equivalence.searched(without="$L$ is a divergence")
def any_loss_at_all(draw: Draw) -> None:
    """None is expected, since both sides range over the same couplings."""
    C_X, C_Z, h = draw(some.entries(3, 3)), draw(some.entries(2, 2)), draw(some.weights(3))
    _least_over_weights(draw, lambda a, b: np.sin(3 * a + 5 * b), C_X, C_Z, h, 1)


def _collapses(draw: Draw, loss: Function, extreme: np.ufunc) -> None:
    N, n = draw(some.sizes(1, 3)), draw(some.sizes(1, 3))
    C_X, C_Z = draw(some.affinities(KL, N)), draw(some.affinities(KL, n, interior=True))
    h, k = draw(some.weights(N)), draw(some.sizes(0, n - 1))
    C_Z[k, k] = extreme.reduce(C_Z, axis=None)
    collapsed = energy(loss, C_X, C_Z, membership(np.full(N, k), h, n))
    scale = require.magnitude(table(loss, C_X, C_Z))
    require.close(faces.srgw(loss, C_X, C_Z, h)[0], collapsed, scale)


@trivial.holds
def increasing_losses(draw: Draw) -> None:
    """Exact srGW equals the loss of the collapsed coupling."""
    hinge, softplus = (lambda a, b: np.maximum(b - a, 0) ** 2), np.logaddexp
    _collapses(draw, draw(some.one_of([np.multiply, hinge, softplus])), np.minimum)


@trivial.holds
def cross_entropy(draw: Draw) -> None:
    """The mirror image, with the largest entry of $C_Z$ on its diagonal."""
    _collapses(draw, lambda a, b: -a * np.log(b), np.maximum)


@trivial.searched(without="convexity")
def concave_increasing_losses(draw: Draw) -> None:
    """None is expected, by the argument above."""
    _collapses(draw, lambda a, b: np.tanh(5 * (b - a)), np.minimum)


@trivial.needs("monotonicity", C=matrix("0 1; 1 0"), h=vector(".5 .5"))
def a_divergence(C: np.ndarray, h: np.ndarray) -> str:
    """Under $L_2$ a graph matches itself better than it matches one node."""
    return _beats_collapse(L2, C, C, h)


@trivial.needs("the least entry is on the diagonal", C=matrix("2 1; 1 2"), h=vector(".5 .5"))
def least_entry_off_the_diagonal(C: np.ndarray, h: np.ndarray) -> str:
    """With $L = a b$ and a graph matched to itself, spreading the mass reaches smaller entries."""
    return _beats_collapse(np.multiply, C, C, h)


def _beats_collapse(loss: Function, C_X: np.ndarray, C_Z: np.ndarray, h: np.ndarray) -> str:
    collapsed = min(energy(loss, C_X, C_Z, membership(np.full(2, k), h, 2)) for k in range(2))
    return require.below(
        energy(loss, C_X, C_Z, np.diag(h)),
        collapsed,
        "the loss with each node matched to itself",
        "the least loss with all mass on one node",
    )


CLAIMS = [equivalence, trivial]
