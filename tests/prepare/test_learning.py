"""What is done to each kind of values, to gaps, to droplets and to batches."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.datasets import load_wine
from sklearn.feature_extraction.text import TfidfTransformer
from sklearn.metrics import adjusted_rand_score, homogeneity_score
from sklearn.neighbors import NearestNeighbors
from sklearn.preprocessing import StandardScaler

import distr
from distr.prepare.choices import Choices
from distr.prepare.learning import prepared
from distr.prepare.words import Words
from distr.read import chunks
from distr.read.contents import Contents

WINE, GRAPES = load_wine(return_X_y=True, as_frame=True)


def features(X, batches=None, **choices):
    return prepared(Contents(X, batches=batches), Choices(**choices))


def in_chunks(X):
    return chunks.Chunks.of(X.__getitem__, X.shape, 7 * chunks.ENTRIES)


def test_units_are_standardised_as_scikit_learn_does_it():
    found = features(WINE.to_numpy())
    np.testing.assert_allclose(found.X, StandardScaler().fit_transform(WINE), atol=1e-12)
    assert found.steps == [
        "Took the values for measurements in units of their own: standardised the columns "
        "(see --values)."
    ]
    np.testing.assert_array_equal(features(WINE.to_numpy(), values="plain").X, WINE)


def test_a_fill_value_does_not_flatten_its_column():
    X = WINE.to_numpy(copy=True)
    X[5, 0] = 1e9
    with pytest.warns(UserWarning, match="The sample 5"):
        assert np.delete(features(X).X[:, 0], 5).std() == pytest.approx(1, abs=0.05)


def test_words_are_weighted_as_scikit_learn_does_it(cells):
    expected = TfidfTransformer(sublinear_tf=True).fit_transform(counts := cells[0].astype(float))
    np.testing.assert_allclose(Words.fit(counts)(counts).toarray(), expected.toarray())


def test_dim_markers_count_beside_bright_ones():
    rng = np.random.default_rng(0)
    on = rng.random((600, 5)) < 0.4
    on[:, 3:] = on[:, :2]
    X = np.where(on, [5e4, 4e4, 600, 5e4, 3e4], 15) * rng.lognormal(0, 0.5, on.shape)
    kinds = on[:, :3] @ [1, 2, 4]
    assert homogeneity_score(kinds, distr.reduce(X, 16).labels_) > 0.98
    assert homogeneity_score(kinds, distr.reduce(X, 16, values="plain").labels_) < 0.85


@pytest.mark.parametrize("held", [np.asarray, sparse.csr_array, in_chunks])
def test_gaps_are_filled_and_what_is_mostly_empty_is_set_aside(held):
    X = WINE.to_numpy(copy=True)
    X[:100, 2] = X[7, 3:] = X[20, 0] = X[21, 1] = np.nan
    found = features(held(X), values="plain")
    assert found.read.notes == (
        'Set aside "column 2": mostly empty.',
        "1 of the rows are mostly empty, and get no prototype.",
        "Filled 2 missing values, each with the median of its column.",
    )
    assert found.X.shape == (177, 12)
    if held is np.asarray:
        assert found.X[19, 0] == np.nanmedian(np.delete(X[:, 0], 7))


def test_new_rows_with_gaps_need_not_have_a_column_that_was_set_aside():
    fit = distr.reduce(WINE.assign(note=[1.0, 2.0] + [np.nan] * 176), 12)
    new = WINE.copy()
    new.iloc[0, 1:] = new.iloc[1, 0] = np.nan
    with pytest.warns(UserWarning, match="Filled 1 missing .* 1 rows are mostly empty"):
        labels = fit.predict(new)
    assert labels[0] == -1 < labels[1]
    np.testing.assert_array_equal(labels[2:], fit.labels_[2:])


def test_kept_categories_count_as_much_as_a_column_and_come_back_in_new_rows():
    table = WINE.assign(cask=np.array(["oak", "steel"])[np.arange(178) % 2])
    fit = distr.reduce(table, 30, keep=["cask"])
    assert fit.preparation.scaling.scales[-2:].tolist() == [1, 1]
    np.testing.assert_array_equal(fit.predict(table[::2]), fit.labels_[::2])


@pytest.fixture(scope="module")
def deep():
    """Counts of 300 cells with some 3,000 counts each."""
    rng = np.random.default_rng(0)
    rates = rng.lognormal(0, 1.3, 500) * rng.lognormal(0, 0.7, (3, 500))
    rates *= 3000 / rates.sum(axis=1, keepdims=True)
    return rng.poisson(rates[np.arange(300) % 3] * rng.lognormal(0, 0.3, (300, 1))).astype(float)


@pytest.mark.parametrize(
    "totals",
    [
        lambda rng: rng.geometric(0.3, 3000),
        lambda rng: rng.poisson(40, 100),
        lambda rng: rng.poisson(250, 1500),
        lambda rng: np.r_[rng.geometric(0.5, 2000), rng.lognormal(5, 0.3, 1500).astype(int)],
    ],
    ids=["faint", "few", "much ambient RNA", "two humps"],
)
def test_empty_droplets_get_no_prototype_and_change_nothing(deep, totals):
    rng = np.random.default_rng(0)
    droplets = rng.multinomial(totals(rng), deep.sum(axis=0) / deep.sum())
    X = sparse.csr_array(np.vstack([droplets, deep]))
    fit, alone = distr.reduce(X, 9), distr.reduce(sparse.csr_array(deep), 9)
    assert fit.labels_.tolist() == [-1] * len(droplets) + alone.labels_.tolist()
    assert (distr.reduce(X, 9, min_counts=1).labels_ >= 0).all()


@pytest.mark.parametrize("copies", [1, 3])
def test_a_shallow_batch_is_no_droplets(deep, copies):
    shallow = np.random.default_rng(0).binomial(np.tile(deep, (copies, 1)).astype(int), 0.12)
    assert features(np.vstack([deep, shallow])).read.empty is None


def batched(shift, size=900):
    """Five kinds in two batches, of which only the first has kind 0."""
    design, rng = np.random.default_rng(0), np.random.default_rng(size)
    kinds = np.arange(size) % 5
    batches = np.where(kinds == 0, 0, rng.integers(2, size=size))
    centres, offsets = 3 * design.normal(size=(5, 12)), shift * design.normal(size=(3, 12))
    X = centres[kinds] + rng.normal(size=(size, 12))
    return X + offsets[batches], kinds, batches.astype(str).astype(object), X + offsets[2]


def neighbors_of(X):
    return NearestNeighbors(n_neighbors=10).fit(X).kneighbors()[1]


@pytest.mark.parametrize("shift", [1.2, 4])
@pytest.mark.parametrize("held", [np.asarray, in_chunks])
def test_batches_are_mixed_and_a_kind_that_one_lacks_stays_apart(shift, held):
    X, kinds, batches, _ = batched(shift)
    Z = features(held(X), batches, values="plain").X
    before, after = neighbors_of(X), neighbors_of(Z if held is np.asarray else Z.sample(900))
    assert (batches[before] != batches[:, None])[kinds > 0].mean() < 0.1
    assert (batches[after] != batches[:, None])[kinds > 0].mean() > 0.4
    assert (kinds[after] == kinds[:, None]).mean() > 0.99
    np.testing.assert_array_equal(features(X, batches, values="plain", correct=False).X, X)


def test_a_batch_of_one_kind_is_not_moved_onto_the_others():
    X, kinds, _, _ = batched(0)
    Z = features(X, (kinds == 0).astype(str).astype(object), values="plain").X
    assert (kinds[neighbors_of(Z)] == kinds[:, None]).mean() > 0.99


@pytest.mark.parametrize("fitted_in_batches", [True, False])
def test_a_new_batch_is_corrected_too(fitted_in_batches):
    (X, kinds, batches, _), (_, new_kinds, _, new) = batched(2), batched(2, size=400)
    own = slice(None) if fitted_in_batches else batches == "0"
    fit = distr.reduce(
        X[own], 30, labels=kinds[own], batches=batches if fitted_in_batches else None
    )
    placed = fit.place(new, batches=["third"] * 400)
    assert adjusted_rand_score(new_kinds, placed.classes) > 0.98
    assert np.mean(placed.novelty > 0.99) < 0.1
    if fitted_in_batches:
        assert pd.Series(batches).groupby(fit.labels_).nunique().max() == 1
        np.testing.assert_array_equal(fit.predict(X[:7], batches=batches[:7]), fit.labels_[:7])


@pytest.mark.parametrize(("size", "expected"), [(30, 15), (400, 50), (2500, 100)])
def test_the_prototypes_grow_with_the_samples(size, expected):
    X = np.random.default_rng(0).normal(size=(size, 2))
    assert len(distr.DistR(random_state=0).fit(X).weights_) == expected


@pytest.mark.filterwarnings("error")
def test_each_batch_gets_enough_prototypes():
    X = np.random.default_rng(0).normal(size=(1500, 2))
    fit = distr.DistR(random_state=0).fit(X, batches=np.arange(1500) % 25)
    assert pd.Series(fit.batches_).value_counts().min() >= 6
