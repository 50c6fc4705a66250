"""Remark 2.1: under a normalisation, KL and the cross-entropy have the same minimisers."""

import numpy as np
from scipy.special import rel_entr

from verification import exact, require
from verification import strategies as some
from verification.claim import Claim, Verdict
from verification.exact import matrix
from verification.oracles import kernels
from verification.oracles.losses import KL, energy, reduction
from verification.strategies import Draw

remark = Claim(
    "constant-mass",
    "KL and the usual loss of neighbour embeddings agree",
    "Remark 2.1",
    Verdict.HOLDS,
    r"""Under scalar, row or doubly stochastic normalisation, DR with $L_{\mathrm{KL}}$ and DR with
    $a \log(a / b)$ differ by a term that does not depend on $Z$.""",
    derivation=r"""The term is $\sum C_Z - \sum C_X$. The remark is about DR, and rightly so: in
    DistR the first sum becomes $h_Z^\top C_Z h_Z$, which no such normalisation fixes.""",
)


@remark.holds
def embeddings_compare_alike(draw: Draw) -> None:
    """Both losses change by the same amount between two embeddings of up to seven points."""
    N, kernel = draw(some.sizes(2, 7)), draw(some.one_of([kernels.gaussian, kernels.student]))
    normalize = draw(some.one_of([kernels.scalar, kernels.row, kernels.sinkhorn]))
    C_X = draw(some.affinities(KL, N))
    A, B = (normalize(kernel(draw(some.points(N, 2)))) for _ in range(2))
    ours, usual = (reduction(loss, C_X, A) - reduction(loss, C_X, B) for loss in (KL, rel_entr))
    require.close(ours, usual, KL.scale(C_X, np.array([A, B])))


def _ranked_apart(
    C_X: np.ndarray, A: np.ndarray, B: np.ndarray, T: np.ndarray, first: str, second: str
) -> str:
    """KL prefers the similarity A, which is that of the points `first`, and the cross-entropy B."""
    T = exact.enclose(T)
    usual = [energy(lambda a, b: -exact.enclose(a) * exact.log(b), C_X, D, T) for D in (B, A)]
    one_way = require.below(
        energy(exact.kl, C_X, A, T),
        energy(exact.kl, C_X, B, T),
        f"KL at {first}",
        f"KL at {second}",
    )
    other_way = require.below(
        usual[0], usual[1], f"the usual loss at {second}", f"the usual loss at {first}"
    )
    return f"{one_way}, but {other_way}"


@remark.needs("a normalisation", C_X=matrix("1 .5; .5 1"), Z=matrix("0; 1"), T=matrix("1 0; 0 1"))
def bare_kernel(C_X: np.ndarray, Z: np.ndarray, T: np.ndarray) -> str:
    """With the bare Student kernel, KL prefers $Z$ to 0, and the usual loss prefers 0."""
    return _ranked_apart(C_X, kernels.student(Z), kernels.student(0 * Z), T, "$Z$", "0")


@remark.needs(
    "uniform weights", C_X=matrix("1 1; 1 1") / 4, Z=matrix("0; 1"), T=matrix(".9 0; 0 .1")
)
def uneven_weights(C_X: np.ndarray, Z: np.ndarray, T: np.ndarray) -> str:
    """With the scalar-normalised Student kernel, KL prefers 0 to $Z$, and the usual loss $Z$."""
    collapsed, spread = (kernels.scalar(kernels.student(points)) for points in (0 * Z, Z))
    return _ranked_apart(C_X, collapsed, spread, T, "0", "$Z$")


CLAIMS = [remark]
