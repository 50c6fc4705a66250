"""Appendix F.10: kernels in hyperbolic space."""

import numpy as np
from scipy.integrate import quad

from verification import exact, require
from verification import strategies as some
from verification.claim import Claim, Verdict
from verification.exact import matrix, vector
from verification.oracles import kernels
from verification.oracles.spectral import least_centred_eigenvalue
from verification.strategies import Draw

flat = Claim(
    "flat-limit",
    "The Euclidean kernels are those of curvature 0",
    "Appendix F.10",
    Verdict.HOLDS,
    r"""As the curvature $-c$ tends to 0, the hyperbolic distance between $z_i / 2$ and $z_j / 2$
    in the Poincaré ball tends to $\|z_i - z_j\|$, and so each kernel tends to its flat form.""",
    reading="""The paper calls the Student kernel the case of null curvature. The halving only
    converts between the units of the two spaces.""",
    derivation=r"""Within the radius $r$ the ball stretches lengths by a factor between 2 and
    $2 / (1 - c r^2)$.""",
)
divisible = Claim(
    "hyperbolic-kernels",
    "The hyperbolic Student kernel is infinitely divisible",
    "Ours, on Appendix F.10",
    Verdict.HOLDS,
    r"""At curvature $-1$ and in up to three dimensions, $\log K_Z$ is CPD for the Cauchy kernel
    $(1 + d^2 / w^2)^{-1}$ of any width $w \leq \pi / 2$. The Student kernel has $w = 1$.""",
    derivation=r"""In three dimensions, $\varphi_s(d) = \sinh(s d) / (s \sinh d)$ is a positive
    definite function for $s$ in $[0, 1]$ or imaginary. $\log(1 + d^2 / w^2)$ is the integral of
    $1 - \varphi_s$ with the density $2 s \cos(w (1 - s)) / (1 - s)$ on $[0, 1]$, and
    $2 t e^{-w t} (t \sin w + \cos w) / (1 + t^2)$ at $s = i t$. Neither is negative for such a $w$.
    So the kernel meets the hypothesis of Theorem 3.2 (ii). The appendix also names a Gaussian
    kernel, which in this space does not.""",
)

CROSS = {"Z": matrix("0 0; .5 0; 0 .5; -.5 0; 0 -.5"), "x": vector("-4 1 1 1 1")}
widths = some.one_of([1.0, 0.1, 0.5, np.pi / 2])


@flat.holds
def between_the_two_stretches(draw: Draw) -> None:
    """Both bounds, for curvatures from -0.1 to -1e-4."""
    Z, c = draw(some.points(4, draw(some.sizes(1, 3)))), 10.0 ** -draw(some.sizes(1, 4))
    curved, straight = kernels.hyperbolic_distances(Z / 2, c) ** 2, kernels.squared_distances(Z)
    require.at_most(straight, curved, 1)
    require.at_most(curved, straight / (1 - c * ((Z / 2) ** 2).sum(axis=1).max()) ** 2, 1)


@divisible.holds
def centred_logarithm_is_psd(draw: Draw) -> None:
    """The least eigenvalue after centring, for up to twelve points."""
    Z = draw(some.ball_points(draw(some.sizes(2, 12)), draw(some.sizes(2, 3))))
    log_K = -np.log1p((kernels.hyperbolic_distances(Z) / draw(widths)) ** 2)
    require.at_most(0, least_centred_eigenvalue(log_K), 1 + require.magnitude(log_K))


@divisible.holds
def mixture_of_spherical_functions(draw: Draw) -> None:
    """The integral above, by quadrature, at distances up to 8."""
    w, d = draw(widths), 0.1 + 8 * draw(some.shares)

    def real(s: float) -> float:
        return (s - np.sinh(s * d) / np.sinh(d)) * np.cos(w * (1 - s)) / (1 - s)

    def imaginary(t: float) -> float:
        density = np.exp(-w * t) * (t * np.sin(w) + np.cos(w)) / (1 + t * t)
        return (t - np.sin(t * d) / np.sinh(d)) * density

    total = quad(real, 0, 1)[0] + quad(imaginary, 0, 25 / w, limit=500)[0]
    require.close(2 * total, np.log1p((d / w) ** 2), 1, tolerance=1e-6)


def _squared_distances(Z: np.ndarray) -> np.ndarray:
    cosh = kernels.hyperbolic_cosh(Z)
    return exact.log(exact.enclose(cosh) + exact.sqrt(cosh**2 - 1)) ** 2


@divisible.needs("the Cauchy kernel", **CROSS)
def gaussian_kernel(Z: np.ndarray, x: np.ndarray) -> str:
    r"""For $K = \exp(-d^2)$ on these points of the disc, $x^\top \log K x$ is negative."""
    return require.below(
        -exact.enclose(x) @ _squared_distances(Z) @ exact.enclose(x), 0, r"$x^\top \log K x$"
    )


@divisible.needs(r"$w \leq \pi / 2$", **CROSS)
def wide_kernel(Z: np.ndarray, x: np.ndarray) -> str:
    """Likewise for the Cauchy kernel with $w = 10$."""
    log_K, x = -exact.log(1 + _squared_distances(Z) / 100), exact.enclose(x)
    return require.below(x @ log_K @ x, 0, r"$x^\top \log K x$")


CLAIMS = [flat, divisible]
