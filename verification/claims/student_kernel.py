"""Which kernels are infinitely divisible."""

import numpy as np
import sympy

from verification import exact, require
from verification import strategies as some
from verification.claim import Claim, Verdict
from verification.exact import matrix, vector
from verification.oracles import kernels
from verification.oracles.spectral import least_centred_eigenvalue
from verification.strategies import Draw

student = Claim(
    "student-kernel",
    "The Student kernel is not infinitely divisible",
    "After Theorem 3.2",
    Verdict.REFUTED,
    r"""For the Student kernel, $\log K_Z$ is not always CPD, so Theorem 3.2 (ii) leaves it out.""",
    reading="""The kernel keeps its diagonal, as in Section 2.1. With the zero diagonal of t-SNE's
    implementations no kernel has a logarithm, not even the Gaussian one.""",
    derivation=r"""$(1 + t)^{-r} = \Gamma(r)^{-1} \int_0^\infty s^{r - 1} e^{-s} e^{-s t} ds$. With
    $t = \|z_i - z_j\|^2$, every positive power of the kernel is a mixture of Gaussian kernels, and
    so positive semi-definite. This is good news: the theorem reaches further than is claimed.""",
)
divisible = Claim(
    "divisible-kernels",
    "The usual kernels are infinitely divisible",
    "After Theorem 3.2 for the Gaussian kernel; ours for the others",
    Verdict.HOLDS,
    r"""$\log K_Z$ is CPD for the Gaussian kernel, and for
    $K = (1 + a \|z_i - z_j\|^{2 b})^{-1}$ with $a > 0$ and $0 < b \leq 1$, which includes the
    kernels of t-SNE and UMAP with their diagonals kept.""",
    derivation=r"""$\log(1 + a t^b)$ is a Bernstein function of $t$, and these map squared
    Euclidean distances to CND matrices.""",
)
hollow = Claim(
    "hollow-affinities",
    "The usual affinities are not CPD",
    "After Theorem 3.2",
    Verdict.PROVED,
    """The affinities of SNE, t-SNE and UMAP are in general not CPD. Indeed no non-negative matrix
    with a zero diagonal is, unless it is 0.""",
    derivation=r"""For $x = e_i - e_j$, $x^\top C x = -2 C_{ij}$.""",
    formal="hollow_affinities",
    proof="""The proof is the line above. That the three affinities have a zero diagonal is their
    definition. The instance is a matrix of squared distances.""",
)


@student.refuted_by()
def powers_are_gaussian_mixtures() -> str:
    """The integral above, evaluated symbolically for all positive $r$ and $t$."""
    r, s, t = sympy.symbols("r s t", positive=True)
    mixture = sympy.integrate(s ** (r - 1) * sympy.exp(-s * (1 + t)), (s, 0, sympy.oo))
    require.that(sympy.simplify(mixture / sympy.gamma(r) * (1 + t) ** r) == 1, "the identity")
    return f"integral: {sympy.simplify(mixture)}"


@divisible.holds
def centred_logarithm_is_psd(draw: Draw) -> None:
    """The least eigenvalue after centring, for up to twelve points at three scales."""
    Z = draw(some.points(draw(some.sizes(2, 12)), draw(some.sizes(1, 3)))) * draw(some.scales)
    D, b = kernels.squared_distances(Z), 0.2 + 0.8 * draw(some.shares)
    for log_K in (-D, -np.log1p(D), -np.log1p(1.58 * D**b)):
        require.at_most(0, least_centred_eigenvalue(log_K), require.magnitude(log_K))


@divisible.needs(r"$b \leq 1$", Z=matrix("0; .25; .5"), x=vector("1 -2 1"))
def fourth_power(Z: np.ndarray, x: np.ndarray) -> str:
    r"""With $b = 2$, $x^\top \log K x$ is negative."""
    log_K, x = -exact.log(1 + kernels.squared_distances(Z) ** 2), exact.enclose(x)
    return require.below(x @ log_K @ x, 0, r"$x^\top \log K x$")


@divisible.needs("the diagonal is kept", Z=matrix("0; 1"), x=vector("1 -1"))
def hollow_kernel(Z: np.ndarray, x: np.ndarray) -> str:
    """Likewise if each point lies a million away from itself, as in the paper's recipe for UMAP."""
    gaps = kernels.squared_distances(Z) + 10**12 * np.eye(2, dtype=object)
    return require.below(
        -exact.enclose(x) @ exact.log(1 + gaps) @ exact.enclose(x), 0, r"$x^\top \log K x$"
    )


@hollow.holds
def zero_diagonal(draw: Draw) -> None:
    """The least centred eigenvalue is at most minus the largest entry."""
    C = np.abs(draw(some.symmetric(draw(some.sizes(2, 8)))))
    np.fill_diagonal(C, 0)
    require.at_most(least_centred_eigenvalue(C), -C.max(), C.max())


@hollow.needs("a zero diagonal", C=matrix("2 1; 1 2"))
def kept_diagonal(C: np.ndarray) -> None:
    """With its diagonal kept, an affinity can be CPD."""
    require.that(exact.is_cpd(C), "C is CPD")


CLAIMS = [student, divisible, hollow]
