"""Where the prototypes start."""

import numpy as np

from distr.clustering.merging import merge_cells
from distr.geometries import standard_normal
from distr.kernels import SquaredDistance
from distr.runtime.devices import Array, placement_of, to_numpy
from distr.runtime.threads import map_blocks
from distr.samples import Distances, Features
from distr.samples.projection import Projection
from distr.solvers.criterion import Criterion
from distr.solvers.embedding import closed_form, student
from distr.solvers.objective import Contraction
from distr.structures import Dense, Sparse
from distr.structures.centring import double_centre
from distr.structures.couplings import Membership

ATTEMPTS = 3
_EXTRA_AXES = 3  # in which groups can pass each other
_EXAGGERATION = 2.0  # of the attraction, while groups find their places
_COARSE = 256  # prototypes, up to which a layout is cheap
_SIZES = (0.25, 0.5, 1, 2, 4, 8, 16)  # at which a Student layout is tried under another kernel
_TOL = 1e-6


def informed_layout(
    criterion: Criterion,
    contraction: Contraction,
    d: int,
    rng: np.random.Generator,
    attempts: int = ATTEMPTS,
) -> Array:
    """A layout of the contraction by the nearest model that is cheap to solve well."""
    h, placement = to_numpy(contraction.masses), placement_of(contraction.masses)
    if isinstance(contraction.M, Sparse):
        return _from_coarser(criterion, contraction.M, h, d, rng)
    if criterion.kernel == SquaredDistance():  # classical MDS of the mean squared distances
        pairs = np.outer(h, h)
        squares = to_numpy(contraction.M.dense()) / np.where(pairs > 0, pairs, 1)
        return placement.array(_scaling(squares, h, d))
    if criterion.homogeneous:
        return closed_form(contraction, d)

    M = to_numpy(contraction.M.dense()).clip(min=0)
    if not M.any():
        return standard_normal(criterion.geometry, (len(h), d), rng, placement)
    forces = student.Forces.of(M, h, scalar=False)
    Z = _student_layout(forces, d, rng, attempts)
    if criterion.has_compiled_form and criterion.normalization == "mass":
        return placement.array(Z)
    Z = placement.array(Z / max(np.sqrt(h @ (Z * Z).sum(axis=1)), 1e-12))
    sizes = [criterion.geometry.wrap(Z * size) for size in _SIZES]
    values = np.array([criterion.value(Z, contraction).item() for Z in sizes])
    return sizes[np.where(np.isfinite(values), values, np.inf).argmin()]


def principal_layout(
    contraction: Contraction, means: Features | Distances, d: int, rng: np.random.Generator
) -> Array:
    """Groups contract from the principal axes of the prototypes' `means`.

    A little noise parts prototypes that those axes do not, and again those that contracted to one.
    """
    h, placement = to_numpy(contraction.masses), placement_of(contraction.masses)
    if isinstance(means, Features) and len(h) > _COARSE:
        Z = Projection.fit(means.X, d)(means.X)
        Z = np.pad(Z, ((0, 0), (0, d - Z.shape[1])))
    else:
        squares = means.squared_distances()
        Z = _scaling(squares / (squares.max() or 1), h, d)
    spread = np.quantile(np.linalg.norm(Z - np.median(Z, axis=0), axis=1), 0.75) or 1.0
    Z = (Z / spread).clip(-10, 10) + rng.normal(0, 0.01, Z.shape)
    forces = student.Forces.of(contraction.M, h, scalar=False).thinned()
    Z = student.minimize(Z, forces, 100, _TOL, 2 * _EXAGGERATION)[0]
    return placement.array(Z + rng.normal(0, 0.05, Z.shape))


def _from_coarser(
    criterion: Criterion, M: Sparse, h: np.ndarray, d: int, rng: np.random.Generator
) -> np.ndarray:
    """Many prototypes start where their groups lie in a layout of few."""
    n, ones = len(h), np.ones(len(h))
    groups = merge_cells(M.matrix, ones, np.arange(n), _COARSE)
    T = Membership(groups, ones, groups.max() + 1)
    coarse = Contraction(M.contract(T), T.pool(h[:, None])[:, 0])
    Z = informed_layout(criterion, coarse, d, rng)[groups] + rng.normal(0, 0.1, (n, d))
    forces = student.Forces.of(M, h, scalar=False).thinned()
    return student.minimize(Z, forces, 50, _TOL, _EXAGGERATION)[0]


def _scaling(squares: np.ndarray, h: np.ndarray, d: int) -> np.ndarray:
    """Classical MDS of points with the masses h."""
    gram = np.outer(h, h) * double_centre(squares / -2, h)
    return closed_form(Contraction(Dense(gram), h), d)


def _student_layout(
    forces: student.Forces, d: int, rng: np.random.Generator, attempts: int
) -> np.ndarray:
    """The best, by the loss, of some layouts: at most two for large n, where they are dear."""
    n = len(forces.masses)
    starts = rng.normal(size=(attempts if n <= _COARSE else min(attempts, 2), n, d + _EXTRA_AXES))
    strong = forces.without_weak_links()
    layouts = map_blocks(lambda i, _: _flatten(starts[i], strong, d), len(starts), 1, "Layout")
    Z = min(layouts, key=lambda Z: student.value_and_gradient(Z.T.copy(), forces, 1.0)[0])
    return Z - forces.masses @ Z


def _flatten(Z: np.ndarray, forces: student.Forces, d: int) -> np.ndarray:
    """Lay out with spare axes, then drop the thinnest, one at a time.

    Groups that would block each other in the plane can pass in the spare dimensions.
    """
    h = forces.masses
    Z, _ = student.minimize(Z, forces, 200, _TOL, _EXAGGERATION)
    while Z.shape[1] > d:
        Z = Z - h @ Z
        axes = np.linalg.eigh((Z.T * h) @ Z)[1]
        Z, _ = student.minimize(Z @ axes[:, :0:-1], forces, 150, _TOL, _EXAGGERATION)
    return student.minimize(Z, forces, 300, _TOL)[0]
