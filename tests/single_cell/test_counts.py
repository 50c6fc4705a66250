import numpy as np
import pytest
from scipy import sparse

from distr.single_cell import counts
from distr.single_cell.sizing import prototype_count

FORMS = [np.asarray, sparse.csr_matrix, sparse.csc_array, sparse.coo_array]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("dtype", "largest"), [("bool", 1), ("uint8", 255), ("int32", 2**31 - 1), ("float32", 2**24)]
)
def test_sums_are_exact_past_the_range_of_the_input(form, dtype, largest, monkeypatch):
    monkeypatch.setattr(counts, "_BLOCK", 8)
    rng = np.random.default_rng(0)
    X, labels = rng.choice([0, 1, largest], (90, 7)), rng.integers(4, size=90)
    sums = counts.sum_by_prototype(form(X.astype(dtype)), labels, 5)
    assert sums.dtype == np.int64
    assert np.array_equal(sums.toarray(), [X[labels == k].sum(axis=0) for k in range(5)])


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("value", [-1, 0.5, np.nan, np.inf, 1e30])
def test_one_other_value_in_the_last_row_is_noticed(form, value, monkeypatch):
    monkeypatch.setattr(counts, "_BLOCK", 8)
    X = np.ones((30, 4))
    assert counts.are_counts(form(X))
    X[-1, -1] = value
    assert not counts.are_counts(form(X))


def test_each_batch_gets_its_own_number_of_metacells():
    assert prototype_count(1000, 75) == 13
    assert prototype_count(1000, 5000) == 1
    assert prototype_count(1000, 100, ["a"] * 990 + ["b"] * 10) == 11
