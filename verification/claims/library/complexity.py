"""The stated costs of the loss and its gradient, against the operations that `distr` makes."""

import numpy as np
import torch
from mpmath import iv

from distr.kernels import Exponential
from distr.solvers.objective import Contraction, Source, Target, gradient
from distr.structures import Dense, LowRank
from distr.structures.couplings import Soft
from verification import exact, require
from verification import strategies as some
from verification.claim import Claim, Verdict
from verification.claims.library.bridge import LOSSES
from verification.exact import matrix
from verification.oracles import kernels
from verification.oracles.losses import BCE, KL, L2, Loss, energy
from verification.oracles.operations import Operations
from verification.strategies import Draw

plain = Claim(
    "dense-cost",
    "The cost with dense matrices",
    "Section 4.1",
    Verdict.HOLDS,
    r"""$F$ and its gradient take $O(n N^2 + n^2 N)$ operations.""",
    derivation=r"""The checks count the library's operations on a soft coupling, as an algorithm
    that meets the bound. The count must lie between 1/2 and 16 times the bound, at sizes from 2 to
    512. That tests the leading terms; with $n \leq N$, those in $n^2$ never lead.""",
)
quadratic = Claim(
    "low-rank-l2-cost",
    "The cost with low ranks, for the quadratic loss",
    "Section 4.1, Appendix E.1",
    Verdict.HOLDS,
    r"""If $C_X$ and $C_Z$ come as factors of ranks $r$ and $s$, which are about $p$ and $d$, they
    take $O(N n (r + s) + (N + n) r s + \min(n^2, n s^2))$ operations under $L_2$. So they do under
    KL with a Gaussian kernel, whose logarithm has such factors.""",
)
entropic = Claim(
    "low-rank-kl-cost",
    "The cost with a low rank, for KL",
    "Section 4.1, Appendix E.1",
    Verdict.CORRECTED,
    r"""Under KL they take $O(N n d + n^2 d)$ operations, with $d$ the dimension of the map.""",
    correction=r"""The rank $r$ of $C_X$ belongs in place of $d$, as Appendix E.1 has it.""",
    derivation=r"""The saving needs a $C_X$ of low rank, which a neighbour affinity seldom is.""",
)


def _matrix(size: int, rank: int | None) -> Dense | LowRank:
    if rank is None:
        return Dense(torch.full((size, size), 0.5, dtype=torch.float64), symmetric=True)
    factor = torch.full((size, rank), 0.5, dtype=torch.float64)
    return LowRank(factor, factor, symmetric=True)


def _count(loss: Loss, N: int, n: int, r: int | None = None, s: int | None = None) -> int:
    """The operations behind one F and one gradient, for dense matrices or those of ranks r, s.

    Under KL, s is the rank of log C_Z. The library runs the same lines on arrays as on these
    tensors, whose operations can be counted.
    """
    T, C_Z = Soft(torch.full((N, n), 1 / (N * n), dtype=torch.float64)), _matrix(n, s)
    source = Source(_matrix(N, r), T.weights, 0.0)  # h1 is the identity, and F has no constant
    with Operations() as operations:
        target = Target.of(Exponential(C_Z) if s and loss is KL else C_Z, LOSSES[loss])
        Contraction.of(source, T).value(target)
        gradient(source, target, T)
    return operations.count


def _sizes(draw: Draw) -> tuple[int, int, int, int]:
    """Powers of two with n and r at most N, and s at most both."""

    def powers(most: int) -> int:
        return 2 ** draw(some.sizes(1, most.bit_length() - 1))

    N = draw(some.one_of([512, 64, 8]))
    n, r = powers(min(N, 128)), powers(min(N, 128))
    return N, n, r, powers(min(n, r))


def _require_order(operations: int, bound: int) -> None:
    require.that(bound / 2 <= operations <= 16 * bound, f"{operations} is of the order of {bound}")


@plain.holds
def dense_count(draw: Draw) -> None:
    """For all three losses."""
    N, n, _, _ = _sizes(draw)
    _require_order(_count(draw(some.losses), N, n), n * N**2 + n**2 * N)


@quadratic.holds
def factored_count(draw: Draw) -> None:
    """Counted as for dense-cost."""
    N, n, r, s = _sizes(draw)
    bound = N * n * (r + s) + (N + n) * r * s + min(n**2, n * s**2)
    _require_order(_count(draw(some.one_of([L2, KL])), N, n, r, s), bound)


@entropic.refuted_by(X=matrix("1 2; 2 1; 3 3"), Z=matrix("0; 1"), T=matrix("1 0; 1 0; 0 1") / 3)
def every_feature_is_read(X: np.ndarray, Z: np.ndarray, T: np.ndarray) -> str:
    r"""With $C_X = X X^\top$, $F$ is a sum over the columns of $X$, and changes with each entry. So
    any algorithm reads $N p$ numbers, and repeating the columns raises that without limit while
    $N$, $n$ and $d$ stay."""
    C_Z, T, read = kernels.scalar(kernels.student(Z)), exact.enclose(T), []

    def F(A: np.ndarray) -> iv.mpf:
        C_X = exact.enclose(kernels.gram(A))
        return energy(lambda a, b: exact.enclose(b) - a * exact.log(b), C_X, C_Z, T)

    for A in (X, np.tile(X, 4)):
        bumps, before = np.eye(A.size, dtype=int).reshape(-1, *A.shape), F(A)
        read.append(sum(bool(before < F(A + bump)) for bump in bumps))
        require.that(read[-1] == A.size, "F depends on every entry")
    return f"entries that F depends on: {read[0]} at p = 2, and {read[1]} at p = 8"


@entropic.holds_once_corrected
def count_with_the_rank(draw: Draw) -> None:
    """Counted as for dense-cost, with a factored $C_X$ and a dense $C_Z$, for KL and for BCE."""
    N, n, r, _ = _sizes(draw)
    _require_order(_count(draw(some.one_of([KL, BCE])), N, n, r), N * n * r + n**2 * r)


CLAIMS = [plain, quadratic, entropic]
