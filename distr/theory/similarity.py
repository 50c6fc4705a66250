"""The hypotheses on C_Z. They are known for our own kernels, and can only be refuted for others."""

import math
from collections.abc import Iterator

import numpy as np

from distr import kernels
from distr.kernels import Exponential, Kernel, is_ours
from distr.runtime.devices import HOST, HOST_TENSORS, detached
from distr.solvers.criterion import Criterion
from distr.structures.centring import double_centre
from distr.theory.report import Finding

_SIZES = (2, 3, 5, 12, 25, 64, 144)  # small sets come first, since they give the plainest witness
_SCALES = (1, 0.3, 3, 0.1, 10, 30, 0.01, 100, 1000, 10_000)
_UNDERFLOW = 1e-30  # a kernel that falls below this on its way to 0 may have been rounded there
# Under KL, with both marginals fixed, the number that "mass" learns does not depend on T.
_SCALINGS = {
    "mass": '"mass" multiplies the kernel by one number',
    "scalar": '"scalar" divides by the sum',
    "row": '"row" divides each row by its sum',
    "sinkhorn": '"sinkhorn" scales rows and columns in turn',
    "none": '"none" leaves the kernel as it is',
}


@np.errstate(all="ignore")  # what leaves the range of numbers is judged below
def findings(criterion: Criterion, size: int, d: int) -> dict[str, Finding]:
    """For up to `size` points in `d` dimensions."""
    bare = Criterion(criterion.kernel, criterion.loss, "none")
    probes = list(_tangents(size, d))
    return {
        "inner_product": _inner_product(criterion, probes),
        "log_cpd": _log_cpd(bare, probes),
        "scaling": Finding(True, "known", _SCALINGS[criterion.normalization]),
        "equivariant": _equivariant(bare, probes),
    }


def _tangents(size: int, d: int) -> Iterator[np.ndarray]:
    """Lattices, on which kernels with a sharp edge or a floor fail first, and clouds."""
    rng = np.random.default_rng(0)
    for n in sorted({min(n, size) for n in _SIZES}):
        for scale in _SCALES:
            yield from (scale * _lattice(n, axes, d) for axes in range(1, min(d, 3) + 1))
            yield from scale * rng.normal(size=(2, n, d))


def _lattice(n: int, axes: int, d: int) -> np.ndarray:
    """The first n points of a grid from -1 to 1, on so many of the d axes."""
    side = max(2, math.ceil(n ** (1 / axes) - 1e-9))
    grid = np.column_stack(np.unravel_index(np.arange(n), (side,) * axes))
    return np.linspace(-1, 1, side)[grid] @ np.eye(axes, d)


def _values(criterion: Criterion, tangents: np.ndarray) -> np.ndarray:
    values, by_logarithm = _computed(criterion, tangents)
    return np.exp(values) if by_logarithm else values


def _computed(criterion: Criterion, tangents: np.ndarray) -> tuple[np.ndarray, bool]:
    """K or log K, in the kernel's own precision, and whether it is the logarithm."""
    placement = HOST if is_ours(criterion.kernel) else HOST_TENSORS
    K = criterion.fixed_similarity(placement.array(criterion.geometry.wrap(tangents)))
    held = K.log if isinstance(K, Exponential) else K
    return np.asarray(detached(held.dense())), held is not K


def _coordinates(criterion: Criterion, tangents: np.ndarray) -> np.ndarray:
    return criterion.geometry.coordinates(criterion.geometry.wrap(tangents))


def _refuted(
    criterion: Criterion, tangents: np.ndarray, what: str, **witness: np.ndarray
) -> Finding:
    Z = _coordinates(criterion, tangents)
    points = f"Z = {_short(Z)}" if Z.size <= 10 else f"the {len(Z)} points Z of the witness"
    return Finding(False, "computed", f"at {points}, {what}", {"Z": Z, **witness})


def _sampled(probes: list[np.ndarray]) -> Finding:
    evidence = f"no exception in {len(probes)} sets of up to {len(probes[-1])} points"
    scales = f"at scales from {min(_SCALES)} to {max(_SCALES):,}"
    return Finding(None, "sampled", f"{evidence}, {scales}")


def _short(array: np.ndarray) -> str:
    entries = (_short(entry) if entry.ndim else f"{entry + 0:.3g}" for entry in array)
    return f"[{', '.join(entries)}]"


def _allowance(values: np.ndarray) -> float:
    """Half of the digits, which is what the root of a rounded squared distance keeps."""
    largest = abs(values[np.isfinite(values)]).max(initial=0)
    return math.sqrt(np.finfo(values.dtype).eps) * float(largest)


def _inner_product(criterion: Criterion, probes: list[np.ndarray]) -> Finding:
    if is_ours(criterion.kernel):
        holds = type(criterion.kernel) is kernels.InnerProduct
        return Finding(holds, "known", f"the kernel is {type(criterion.kernel).__name__}")
    for tangents in probes:
        found, Z = _values(criterion, tangents), _coordinates(criterion, tangents)
        errors = abs(found - Z @ Z.T)
        k, l = np.unravel_index(errors.argmax(), errors.shape)  # noqa: E741
        if not errors[k, l] <= _allowance(found):
            what = f"C_Z[{k}, {l}] = {found[k, l]:.6g}, and the product is {Z[k] @ Z[l]:.6g}"
            return _refuted(criterion, tangents, what)
    return _sampled(probes)


def _equivariant(criterion: Criterion, probes: list[np.ndarray]) -> Finding:
    """Each normalisation keeps the property, so the kernel decides."""
    if is_ours(criterion.kernel):
        return Finding(True, "known", "the kernel treats all pairs alike")
    for tangents in probes:
        K, rows = _values(criterion, tangents), np.arange(len(tangents))
        allowance = len(K) * _allowance(K) * (1 + float(abs(tangents).max()))
        # A rotation and one exchange generate all permutations.
        for order in (np.roll(rows, 1), np.concatenate([rows[1::-1], rows[2:]])):
            moved = _values(criterion, tangents[order])
            if not np.allclose(moved, K[order][:, order], 0, allowance, equal_nan=True):
                what = "the kernel of Z[order] is not K[order][:, order], for the witness's order"
                return _refuted(criterion, tangents, what, order=order)
    return _sampled(probes)


def _is_known_divisible(kernel: Kernel, d: int) -> bool:
    """By the ledger's claims divisible-kernels and hyperbolic-kernels. A subclass may differ."""
    if not is_ours(kernel) or not isinstance(kernel, kernels.Radial):
        return False
    if kernel.geometry.hyperbolic:
        width = kernel.width if isinstance(kernel, kernels.Cauchy) else 1
        narrow = abs(width) * math.sqrt(kernel.geometry.curvature) <= math.pi / 2
        return isinstance(kernel, kernels.Student | kernels.Cauchy) and narrow and d <= 3
    if isinstance(kernel, kernels.Umap):
        return kernel.a > 0 and 0 < kernel.b <= 1 and not kernel.hollow
    return True


def _log_cpd(criterion: Criterion, probes: list[np.ndarray]) -> Finding:
    """Centring log K removes any factors of rows and columns, which the theorem allows."""
    if _is_known_divisible(criterion.kernel, d=probes[0].shape[1]):
        name = type(criterion.kernel).__name__
        return Finding(True, "known", f"this {name} kernel is infinitely divisible")
    tested = []
    for tangents in probes:
        K, by_logarithm = _computed(criterion, tangents)
        log_K = K if by_logarithm else np.log(K)
        if not by_logarithm and not _is_representable(K):
            if _leaves_the_range(criterion, tangents):
                continue
            return _refuted(criterion, tangents, f"the kernel has the entry {K.min():.3g}")
        allowance = len(log_K) * _allowance(1 + abs(log_K))
        centred = double_centre(log_K.astype(np.float64))
        if abs(centred - centred.T).max() > allowance:
            return _refuted(criterion, tangents, "no scaling of rows and columns makes K symmetric")
        values, vectors = np.linalg.eigh(centred)
        if values[0] < -allowance:
            x = vectors[:, 0]
            vector = f"x = {_short(x)}" if len(x) <= 5 else "the witness's x"
            what = f"x' log(K) x = {values[0]:.3g} for {vector}, whose sum is 0"
            return _refuted(criterion, tangents, what, x=x)
        tested.append(tangents)
    if not tested:
        return Finding(None, "sampled", "the kernel was too small or too large to have a logarithm")
    return _sampled(tested)


def _is_representable(K: np.ndarray) -> bool:
    return bool((np.isfinite(K) & (np.finfo(K.dtype).tiny <= K)).all())


def _leaves_the_range(criterion: Criterion, tangents: np.ndarray) -> bool:
    """Whether the kernel only underflows or overflows at these points, as a Gaussian one does.

    Draw the points together until it just has a logarithm. If its entries are then of an ordinary
    size, they do not fade to 0 but jump or cross.
    """
    near, far = 0.0, 1.0
    for _ in range(24):
        middle = (near + far) / 2
        if _is_representable(_values(criterion, middle * tangents)):
            near = middle
        else:
            far = middle
    K = _values(criterion, near * tangents)
    return _is_representable(K) and bool(K.min() < _UNDERFLOW or K.max() > 1 / _UNDERFLOW)
