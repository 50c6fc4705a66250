"""The hypotheses on C_X, tested in the form that holds it: dense, sparse or as factors."""

import warnings
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, lobpcg

from distr.samples import Matrix
from distr.structures import LowRank, Sparse, SparseFactors, Structure
from distr.structures.centring import double_centre
from distr.theory.report import Bound, Finding

_SMALL = 3000  # rows, up to which all eigenvalues take seconds
_ROUNDING = 1e-12  # of a matrix's norm: thousands of times the error of an eigenvalue
_STEPS = 300  # of the search for a negative direction in a large matrix
_COLUMNS = 64  # that are read of a large product of factors, whose entries are too many to list


@dataclass(frozen=True)
class _Factors:
    left: Matrix
    right: Matrix

    @property
    def shape(self) -> tuple[int, int]:
        return self.left.shape[0], self.right.shape[0]

    @property
    def T(self) -> "_Factors":
        return _Factors(self.right, self.left)

    def __matmul__(self, x: np.ndarray) -> np.ndarray:
        return self.left @ (self.right.T @ x)

    def __neg__(self) -> "_Factors":
        return _Factors(-self.left, self.right)


_Held: TypeAlias = Matrix | _Factors


def findings(C: _Held, rows: np.ndarray, domain: tuple[float, float]) -> dict[str, Finding]:
    """`rows` (m,) has the row of the user's data that each row of C (m, m) stands for."""
    symmetric = _symmetric(C, rows)
    if symmetric.holds:
        cpd = _cpd(C, rows, "C_X", "x")
        either = cpd if cpd.holds else _either(cpd, _cpd(-C, rows, "(-C_X)", "y"))
    else:
        cpd = either = replace(symmetric, evidence="it is not symmetric")
    return {
        "symmetric": symmetric,
        "non_negative": _within(C, rows, 0, np.inf),
        "in_domain": _within(C, rows, *domain),
        "cpd": cpd,
        "cpd_or_cnd": either,
    }


def untold(reason: str) -> dict[str, Finding]:
    names = ("symmetric", "non_negative", "in_domain", "cpd", "cpd_or_cnd")
    return dict.fromkeys(names, Finding(None, "computed", reason))


def unwrapped(C: Structure) -> _Held:
    if len(C) > _SMALL and isinstance(C, LowRank | SparseFactors):
        return _Factors(C.left, C.right)
    if len(C) > _SMALL and isinstance(C, Sparse):
        return C.matrix
    return C.dense()


def typical_entries(C: _Held) -> np.ndarray:
    """Quantiles of the entries that are not 0, from the least to the greatest."""
    entries = _entries(C)[1]
    values = entries.data if isinstance(entries, sparse.sparray) else entries[:_COLUMNS]
    values = np.append(values[values != 0], [entries.min(), entries.max()])
    return np.quantile(values, np.linspace(0, 1, 21), method="nearest")


def bound(C: _Held) -> Bound | None:
    """For a symmetric C that is not CPD. Where it is large, Gershgorin's discs give the shift."""
    size, (x, is_least) = C.shape[0], _direction(C)
    shift = least = -float(x @ (C @ x))
    if not is_least:
        if isinstance(C, _Factors):
            return None
        shift = float((abs(C).sum(axis=1) - 2 * C.diagonal()).max())
    return Bound(shift, least, size, float((C @ np.ones(size)).sum()))


def _allowance(C: _Held) -> float:
    """What rounding may have added to an entry or an eigenvalue."""
    if isinstance(C, _Factors):
        return _ROUNDING * np.sqrt((C.left**2).sum(axis=0) * (C.right**2).sum(axis=0)).sum()
    return _ROUNDING * abs(C).sum(axis=1).max()


def _columns(C: _Held, chosen: np.ndarray) -> np.ndarray:
    return C @ (np.arange(C.shape[0])[:, None] == chosen).astype(float)


def _entries(C: _Held) -> tuple[np.ndarray, Matrix]:
    """Which columns can be read, and those columns."""
    if not isinstance(C, _Factors):
        return np.arange(C.shape[0]), C
    chosen = np.random.default_rng(0).choice(C.shape[0], _COLUMNS, replace=False)
    return chosen, _columns(C, chosen)


def _symmetric(C: _Held, rows: np.ndarray) -> Finding:
    """Any difference between C and C' shows in their products with a random vector."""
    x = np.random.default_rng(0).normal(size=len(rows))
    i = abs(C @ x - C.T @ x).argmax(axis=0, keepdims=True)
    row, column = _columns(C.T, i)[:, 0], _columns(C, i)[:, 0]
    j = abs(row - column).argmax()
    if abs(row[j] - column[j]) <= _allowance(C):
        return Finding(True, "computed", "it equals its transpose")
    a, b = rows[i[0]], rows[j]
    evidence = f"C_X[{a}, {b}] = {row[j]:.6g}, but C_X[{b}, {a}] = {column[j]:.6g}"
    return Finding(False, "computed", evidence, {"rows": np.array([a, b])})


def _within(C: _Held, rows: np.ndarray, low: float, high: float) -> Finding:
    if (low, high) == (-np.inf, np.inf):
        return Finding(True, "known", "that is all numbers")
    (chosen, entries), allowance = _entries(C), _allowance(C)
    for position in (entries.argmin(), entries.argmax()):
        i, j = divmod(position, len(chosen))
        if not low - allowance <= entries[i, j] <= high + allowance:
            pair = rows[[i, chosen[j]]]
            evidence = f"C_X[{pair[0]}, {pair[1]}] = {entries[i, j]:.3g}"
            return Finding(False, "computed", evidence, {"rows": pair})
    span = f"range from {entries.min():.3g} to {entries.max():.3g}"
    if len(chosen) < len(rows):
        return Finding(None, "sampled", f"the entries of {len(chosen)} random columns {span}")
    return Finding(True, "computed", f"its entries {span}")


def _either(cpd: Finding, cnd: Finding) -> Finding:
    if cnd.holds:
        return cnd
    if cpd.holds is None or cnd.holds is None:
        return cpd if cpd.holds is None else cnd
    witness = {**cpd.witness, **cnd.witness}
    return Finding(False, "computed", f"{cpd.evidence}; and {cnd.evidence}", witness)


def _cpd(C: _Held, rows: np.ndarray, name: str, v: str) -> Finding:
    """Whether x' C x >= 0 wherever x sums to 0, for a symmetric C. Cheap answers come first.

    The evidence calls the matrix `name`, and the vector `v`.
    """
    size, allowance = len(rows), _allowance(C)
    if size < 2:
        return Finding(True, "known", "there is only one distinct sample")
    if isinstance(C, _Factors) and _is_centred_gram(C):
        return Finding(True, "known", f"once centred, {name} is a matrix of inner products")
    if not isinstance(C, _Factors):
        i, j, value = _worst_pair(C)
        if value < -2 * allowance:
            pair = f"{v} = 1 at row {rows[i]} and -1 at row {rows[j]}"
            witness = {v: np.array([1.0, -1.0]), f"rows_of_{v}": rows[[i, j]]}
            return Finding(False, "computed", f"{v}' {name} {v} = {value:.3g} for {pair}", witness)

    x, is_least = _direction(C)
    if (value := x @ (C @ x)) < -allowance:
        evidence = (
            f"{v}' {name} {v} = {value:.3g} for the witness's unit vector {v}, whose sum is 0"
        )
        return Finding(False, "computed", evidence, {v: x, f"rows_of_{v}": rows})
    if is_least or _is_certified(C, allowance):
        return Finding(True, "computed", f"once centred, {name} has no negative eigenvalue")
    evidence = f"{_STEPS} steps of search found no {v} of sum 0 with {v}' {name} {v} < 0"
    return Finding(None, "sampled", f"{evidence}, and {size:,} rows are too many to be sure")


def _is_centred_gram(C: _Factors) -> bool:
    """Centring removes the terms with a constant factor. Each of the others must be c r r'."""
    left, right = C.left, C.right
    varies = np.flatnonzero(_varies(left) & _varies(right))
    left, right = left[:, varies], right[:, varies]
    c = (left * right).sum(axis=0) / (right**2).sum(axis=0)
    errors = ((left - right * c) ** 2).sum(axis=0)
    return bool((c >= 0).all() and (errors <= _ROUNDING**2 * (left**2).sum(axis=0)).all())


def _varies(A: Matrix) -> np.ndarray:
    spans = A.max(axis=0) - A.min(axis=0)
    return (spans.toarray() if isinstance(spans, sparse.sparray) else spans).ravel() > 0


def _worst_pair(C: Matrix) -> tuple[int, int, float]:
    """The least C_ii + C_jj - 2 C_ij, where each row i is paired with its largest entry."""
    partners, diagonal = C.argmax(axis=1), C.diagonal()
    values = diagonal + diagonal[partners] - 2 * C[np.arange(len(partners)), partners]
    i = int(values.argmin())
    return i, partners[i], values[i]


def _direction(C: _Held) -> tuple[np.ndarray, bool]:
    """A unit vector of sum 0 with a low x' C x, and whether that is the least."""
    thin = isinstance(C, _Factors) and 2 * C.left.shape[1] < _SMALL
    if C.shape[0] <= _SMALL or thin:
        return _least_direction(C), True
    return _searched_direction(C), False


def _least_direction(C: _Held) -> np.ndarray:
    """The unit vector of sum 0 with the least x' C x. With factors, it lies in their span."""
    size = C.shape[0]
    if isinstance(C, _Factors):
        span = [A.toarray() if isinstance(A, sparse.sparray) else A for A in (C.left, C.right)]
        basis = linalg.qr(np.column_stack([np.ones(size), *span]), mode="economic")[0][:, 1:]
    else:
        basis = linalg.helmert(size).T
    return basis @ linalg.eigh(basis.T @ (C @ basis), subset_by_index=[0, 0])[1][:, 0]


def _searched_direction(C: _Held) -> np.ndarray:
    """An approach to that vector. It need not converge, since any x with x' C x < 0 will do."""
    size = C.shape[0]

    def centred_product(x: np.ndarray) -> np.ndarray:
        image = C @ (x - x.mean(axis=0))
        return image - image.mean(axis=0)

    operator = LinearOperator(C.shape, centred_product, matmat=centred_product, dtype=float)
    start = np.random.default_rng(0).normal(size=(size, 1))
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        x = lobpcg(
            operator, start - start.mean(), tol=_allowance(C), maxiter=_STEPS, largest=False
        )[1][:, 0]
    return (x - x.mean()) / np.linalg.norm(x - x.mean())


def _is_certified(C: _Held, allowance: float) -> bool:
    """A dominant diagonal shows that a sparse C is CPD, and a Cholesky factor that a dense is."""
    if isinstance(C, _Factors):
        return False
    if not isinstance(C, np.ndarray):
        return bool((2 * C.diagonal() >= abs(C).sum(axis=1) - allowance).all())
    centred = double_centre(C.copy())
    centred[np.diag_indices_from(centred)] += allowance
    return linalg.lapack.dpotrf(centred.T, overwrite_a=True)[1] == 0
