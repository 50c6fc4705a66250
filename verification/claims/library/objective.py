"""The objective that `distr` computes, against the four-index sum."""

import numpy as np

from distr import kernels as library_kernels
from distr.geometries import Lorentz
from distr.solvers.normalizations import normalize
from distr.solvers.objective import Source, Target, gradient, objective
from distr.structures import LowRank
from verification import require
from verification import strategies as some
from verification.claim import Claim, Verdict
from verification.claims.library import bridge
from verification.claims.library.bridge import LOSSES, dense
from verification.oracles import kernels
from verification.oracles.losses import KL, L2, Loss, along_rows, energy, energy_gradient
from verification.strategies import Draw

value = Claim(
    "distr-objective",
    "The objective is the four-index sum",
    "distr.solvers.objective",
    Verdict.HOLDS,
    """For each loss, for dense, sparse and factored affinities, symmetric or not, and for soft
    and hard couplings, the library computes $E_L$.""",
)
slope = Claim(
    "distr-gradient",
    "The gradient is that of the four-index sum",
    "distr.solvers.objective",
    Verdict.HOLDS,
    """In the same cases it computes the gradient of $E_L$, up to a constant in each row.""",
)
low_rank = Claim(
    "distr-low-rank",
    "The low-rank paths are exact",
    "distr.structures",
    Verdict.HOLDS,
    """Keeping affinities and similarities as thin factors changes neither the objective nor the
    gradient.""",
)
similarities = Claim(
    "distr-similarities",
    "The similarities are the paper's",
    "distr.kernels, distr.solvers.normalizations",
    Verdict.HOLDS,
    """The Gaussian and Student kernels, and their scalar, row and Sinkhorn normalisations, meet
    their definitions, diagonal included.""",
)
hyperbolic = Claim(
    "distr-hyperbolic",
    "The hyperbolic kernels use the geodesic distance",
    "distr.kernels, distr.geometries",
    Verdict.HOLDS,
    """At any curvature, a point of the Poincaré ball is lifted onto the hyperboloid and comes back,
    and the Gaussian, Student and Cauchy kernels are their profiles of the geodesic distance.""",
)


@value.holds
def objective_in_every_form(draw: Draw) -> None:
    """Up to six samples and four prototypes, with zero weights and empty prototypes."""
    case = draw(bridge.instances(6, 4))
    T = draw(bridge.couplings(case.h, len(case.C_Z)))
    require.close(objective(case.source, case.target, T), case.energy(dense(T)), case.scale)


@slope.holds
def gradient_in_every_form(draw: Draw) -> None:
    """On the same kind of instances."""
    case = draw(bridge.instances(6, 4))
    T = draw(bridge.couplings(case.h, len(case.C_Z)))
    found = gradient(case.source, case.target, T)
    expected = energy_gradient(case.loss, case.C_X, case.C_Z, dense(T))
    require.close(along_rows(found), along_rows(expected), case.scale)


def _factors_agree(
    draw: Draw,
    loss: Loss,
    affinity: LowRank,
    similarity: library_kernels.Similarity,
    C_X: np.ndarray,
    C_Z: np.ndarray,
) -> None:
    h, scale = draw(some.weights(len(C_X))), 1 + loss.scale(C_X, C_Z)
    T = draw(bridge.couplings(h, len(C_Z)))
    source = Source.of(affinity, h, LOSSES[loss])
    target = Target.of(similarity, LOSSES[loss])
    require.close(objective(source, target, T), energy(loss, C_X, C_Z, dense(T)), scale)
    found, expected = gradient(source, target, T), energy_gradient(loss, C_X, C_Z, dense(T))
    require.close(along_rows(found), along_rows(expected), scale)


@low_rank.holds
def quadratic_loss(draw: Draw) -> None:
    """Squared distances against asymmetric factors, thin enough for the flattened square."""
    X = draw(some.points(draw(some.sizes(2, 7)), 2))
    B1, B2 = draw(some.entries(2, draw(some.sizes(2, 6)), draw(some.sizes(1, 2))))
    affinity = LowRank.squared_distances(X)
    similarity = bridge.factored(B1, B2)
    _factors_agree(draw, L2, affinity, similarity, kernels.squared_distances(X), B1 @ B2.T)


@low_rank.holds
def gaussian_kernel(draw: Draw) -> None:
    """KL between asymmetric factors and a normalised Gaussian kernel, held by its logarithm."""
    A1, A2 = np.abs(draw(some.entries(2, draw(some.sizes(2, 6)), 2)))
    Z, name = draw(some.points(4, 2)), draw(some.one_of(["none", "scalar", "row"]))
    similarity = normalize(library_kernels.Gaussian()(Z), name)
    C_Z = kernels.NORMALIZATIONS[name](kernels.gaussian(Z))
    _factors_agree(draw, KL, bridge.factored(A1, A2), similarity, A1 @ A2.T, C_Z)


@similarities.holds
def against_the_definitions(draw: Draw) -> None:
    """Entry by entry, on up to six points."""
    Z, name = (
        draw(some.points(draw(some.sizes(1, 6)), 2)),
        draw(some.one_of([*kernels.NORMALIZATIONS])),
    )
    pairs: tuple[tuple[library_kernels.Radial, kernels.Kernel], ...] = (
        (library_kernels.Gaussian(), kernels.gaussian),
        (library_kernels.Student(), kernels.student),
    )
    for kernel, definition in pairs:
        found = dense(normalize(kernel(Z), name))
        require.close(found, kernels.NORMALIZATIONS[name](definition(Z)), 1, tolerance=1e-8)


@hyperbolic.holds
def against_both_models(draw: Draw) -> None:
    """Against the distance formula of the ball, and the Lorentz product on the hyperboloid."""
    c, width = draw(some.one_of([1.0, 0.01, 4.0])), draw(some.one_of([0.1, 2.0]))
    Z = draw(some.ball_points(draw(some.sizes(2, 6)), draw(some.sizes(1, 3)))) / np.sqrt(c)
    space, cosh = Lorentz(c), kernels.hyperbolic_cosh(Z, c)
    points, D = space.points(Z), kernels.hyperbolic_distances(Z, c) ** 2
    time, rest = points[:, :1], points[:, 1:]
    require.close(c * (kernels.gram(time) - kernels.gram(rest)), cosh, c * time.max() ** 2)
    require.close(space.coordinates(points), Z, space.radius)
    for kernel, expected in (
        (library_kernels.Gaussian(space), -D),
        (library_kernels.Student(space), -np.log1p(D)),
        (library_kernels.Cauchy(space, width), -np.log1p(D / width**2)),
    ):
        require.close(dense(kernel(points).log), expected, 1 + D.max())


CLAIMS = [value, slope, low_rank, similarities, hyperbolic]
