import numpy as np
import pytest
from scipy import sparse

from distr.jobs.sizing import prototype_count
from distr.samples import blocks, counts

FORMS = [np.asarray, sparse.csr_matrix, sparse.csc_array, sparse.coo_array]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("dtype", "largest"), [("bool", 1), ("uint8", 255), ("int32", 2**31 - 1), ("float32", 2**24)]
)
def test_sums_are_exact_past_the_range_of_the_input(form, dtype, largest, monkeypatch):
    monkeypatch.setattr(blocks, "_BLOCK", 8)
    rng = np.random.default_rng(0)
    X, labels = rng.choice([0, 1, largest], (90, 7)), rng.integers(4, size=90)
    sums = counts.sum_by_prototype(form(X.astype(dtype)), labels, 5)
    assert sums.dtype == np.int64
    assert np.array_equal(sums.toarray(), [X[labels == k].sum(axis=0) for k in range(5)])


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("value", [-1, 0.5, np.nan, np.inf, 1e30])
def test_one_other_value_in_the_last_row_is_noticed(form, value, monkeypatch):
    monkeypatch.setattr(blocks, "_BLOCK", 8)
    X = np.ones((30, 4))
    assert counts.are_counts(form(X))
    X[-1, -1] = value
    assert not counts.are_counts(form(X))


def test_each_batch_gets_its_own_number_of_metacells():
    assert prototype_count(1000, 75) == 13
    assert prototype_count(1000, 5000) == 1
    assert prototype_count(1000, 100, ["a"] * 990 + ["b"] * 10) == 11


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("odd", [2, 0.5, -3])
def test_a_survey_agrees_with_the_whole_matrix(form, odd, monkeypatch):
    monkeypatch.setattr(blocks, "_BLOCK", 8)
    X = np.random.default_rng(0).poisson(0.4, (40, 3)).astype(np.float32)
    X[20, 1] = odd
    survey = counts.Survey.of(form(X))
    assert (survey.counts, survey.negative) == (odd == 2, odd < 0)
    assert np.array_equal(survey.row_totals, abs(X).sum(axis=1))
    assert np.array_equal(survey.column_totals, abs(X).sum(axis=0))
    assert np.array_equal(survey.empty, ~X.any(axis=1) & (odd > 0))


@pytest.mark.parametrize("form", FORMS)
def test_one_fraction_makes_all_sums_floats_and_unplaced_cells_add_nothing(form, monkeypatch):
    monkeypatch.setattr(blocks, "_BLOCK", 8)
    monkeypatch.setattr(counts, "_MOST_SUMS", 12)
    X, labels = np.ones((30, 4)), np.arange(30) % 6 - 1
    X[-1, -1] = 0.5
    sums = counts.sum_by_prototype(form(X), labels, 5)
    assert np.array_equal(sums.toarray(), [X[labels == k].sum(axis=0) for k in range(5)])


def test_a_block_can_be_changed_without_changing_the_matrix():
    X = sparse.csr_array(([1.0, 2.0, 3.0], [2, 0, 2], [0, 3]), (1, 3))
    ((_, block),) = blocks.row_blocks(X)
    block.sum_duplicates()
    assert (X.data.tolist(), X.indices.tolist()) == ([1, 2, 3], [2, 0, 2])
    assert blocks.in_columns(block, np.array([2, 1])).toarray().tolist() == [[4, 0]]
