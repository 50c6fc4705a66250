import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse, special
from scipy.spatial.distance import cdist
from sklearn.exceptions import ConvergenceWarning

from distr.affinities import SymmetricEntropic, sea_dual
from tests.instances import blobs

pytestmark = pytest.mark.filterwarnings("error::sklearn.exceptions.ConvergenceWarning")


def row_entropies(P):
    P = sparse.csr_array(P, copy=True)
    P.data = special.entr(P.data)
    return P.sum(axis=1)


def assert_feasible(affinity, perplexity):
    P = affinity.matrix
    assert abs(P - P.T).max() < 1e-9
    np.testing.assert_allclose(P.sum(axis=1), 1, atol=1.01e-4)
    assert row_entropies(P).min() >= np.log(perplexity) - 2.02e-4


@pytest.mark.parametrize("perplexity", [5, 10, 30, 100, 250])
@pytest.mark.parametrize("name", ["COIL", "MNIST", "FMNIST", "PBMC", "SNA1", "SNA2", "ZEISEL1"])
def test_constraints_hold_on_the_papers_data(load_dataset, name, perplexity):
    assert_feasible(SymmetricEntropic(perplexity)(load_dataset(name).X), perplexity)


@pytest.mark.parametrize("perplexity", [5, 250])
@pytest.mark.parametrize("name", ["COIL", "PBMC", "SNA1"])
def test_constraints_hold_over_all_pairs(load_dataset, name, perplexity):
    assert_feasible(SymmetricEntropic(perplexity, dense=True)(load_dataset(name).X), perplexity)


@pytest.mark.parametrize("dense", [True, False])
@pytest.mark.parametrize("case", ["plain", "hub", "outlier"])
def test_it_is_the_solution_of_the_convex_problem(case, dense):
    X = np.random.default_rng(0).normal(size=(18, 12))
    X[0] *= {"plain": 1, "hub": 0, "outlier": 4}[case]
    found = SymmetricEntropic(4, dense, tol=1e-7)(X)
    P, costs = cp.Variable((18, 18), symmetric=True), cdist(X, X, "sqeuclidean")
    constraints = [cp.sum(P, axis=1) == 1, cp.sum(cp.entr(P), axis=1) >= np.log(4)]
    if not dense:
        listed = costs.argsort(axis=1).argsort(axis=1) <= 12
        constraints.append(P[~(listed | listed.T)] == 0)
    cp.Problem(cp.Minimize(cp.sum(cp.multiply(P, costs))), constraints).solve(cp.CLARABEL)
    np.testing.assert_allclose(found.dense(), P.value, atol=5e-4)


@pytest.mark.parametrize("dense", [True, False])
@pytest.mark.parametrize("copies", [2, 8, 200])
def test_duplicates(copies, dense):
    X, _ = blobs(120)
    X = np.vstack([X, np.repeat(X[:3], copies, axis=0)])
    assert_feasible(SymmetricEntropic(6, dense)(X), 6)


@pytest.mark.parametrize("unit", [1e-3, 1e3])
def test_groups_of_duplicates_that_suffice_for_the_perplexity_stay_apart(unit):
    P = SymmetricEntropic(1.5, dense=True)(np.repeat([[0], [unit]], 3, axis=0)).dense()
    assert P[:3, 3:].sum() < 1e-6


@pytest.mark.parametrize("seed", range(10))
def test_groups_of_duplicates_just_under_the_perplexity(seed):
    X = np.repeat(np.random.default_rng(seed).normal(size=(4, 3)), 3, axis=0)
    assert_feasible(SymmetricEntropic(11 / 3)(X), 11 / 3)


def test_rows_that_all_list_the_same_few_hubs():
    rng = np.random.default_rng(0)
    X = np.vstack([0.01 * rng.normal(size=(20, 400)), rng.normal(size=(300, 400))])
    assert_feasible(SymmetricEntropic(5)(X), 5)


@pytest.mark.parametrize("perplexity", [1, 1.5, 18.5, 19.9])
def test_the_ends_of_the_range_of_perplexities(perplexity):
    assert_feasible(SymmetricEntropic(perplexity)(blobs(20)[0]), perplexity)


@pytest.mark.parametrize(("scale", "shift"), [(1e-12, 0), (1e12, 0), (1, 1e8)])
def test_units_do_not_matter(scale, shift):
    X, _ = blobs(150)
    moved = SymmetricEntropic(10)(scale * X + shift).dense()
    np.testing.assert_allclose(moved, SymmetricEntropic(10)(X).dense(), atol=1e-4)


def test_it_never_stops_short_in_silence():
    with pytest.warns(ConvergenceWarning, match="of 240 rows miss their sum or entropy"):
        SymmetricEntropic(max_sweeps=1)(blobs()[0])


def test_only_a_rare_group_gets_a_lower_perplexity():
    X, _ = blobs(400)
    X = np.vstack([X, X[:36:4] + 30])
    published, adapted = (SymmetricEntropic(30, rare_groups=on)(X).matrix for on in (False, True))
    assert published[400:, :400].sum() > 2
    assert adapted[400:, :400].sum() < 0.01
    np.testing.assert_allclose(np.exp(row_entropies(adapted)), [30] * 400 + [6.75] * 9, rtol=1e-3)


def test_the_vectorised_exponential():
    x = np.linspace(-300, 300, 1001)
    np.testing.assert_allclose([sea_dual._exp(value) for value in x], np.exp(x), rtol=1e-12)
