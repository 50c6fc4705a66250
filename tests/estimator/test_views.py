import pickle
import warnings

import numpy as np
import ot
import pytest
from scipy.spatial.distance import cdist

import distr
from distr import DistR, MultiViewDistR, metrics
from distr.estimator.views import AmbiguousMatchingWarning
from distr.fitting.views.shapes import Shape, by_distances

CENTRES = 5 * np.random.default_rng(0).normal(size=(5, 6))


def view(seed, size, shares, width, centres=CENTRES):
    """Groups seen through features of the view's own."""
    rng = np.random.default_rng(seed)
    y = np.repeat(np.arange(len(shares)), np.round(size * np.array(shares)).astype(int))
    y, turn = rng.permutation(y), np.linalg.qr(rng.normal(size=(width, centres.shape[1])))[0]
    return (seed + 1) * (centres[y] + rng.normal(size=(len(y), centres.shape[1]))) @ turn.T, y


(A, Y_A), (B, Y_B) = (
    view(1, 600, [0.3, 0.25, 0.2, 0.15, 0.1], 6),
    view(2, 400, [0.2, 0.35, 0.25, 0, 0.2], 12),
)


def aligned(views, **arguments):
    return MultiViewDistR(30, n_starts=32, random_state=0).fit(views, **arguments)


@pytest.fixture(scope="module")
def fit():
    with warnings.catch_warnings(action="ignore", category=AmbiguousMatchingWarning):
        return aligned([A, B])


def test_groups_match_in_other_proportions_and_a_missing_one_stays_alone(fit):
    assert np.mean(fit.transfer(Y_A) == Y_B) > 0.95
    back = fit.transfer(Y_B, source=1, target=0)
    assert set(back[Y_A == 3]) == {None}


def test_prototypes_of_one_view_are_unmatched_and_have_no_confidence(fit, tmp_path):
    np.testing.assert_array_equal(fit.unmatched_[fit.labels_[0]], Y_A == 3)
    assert not fit.confidence_[fit.unmatched_].any()
    distr.save(fit, tmp_path / "fit.npz")
    np.testing.assert_array_equal(distr.load(tmp_path / "fit.npz").unmatched_, fit.unmatched_)


@pytest.mark.filterwarnings("ignore:The matching")
@pytest.mark.parametrize(
    ("shares", "centres"),
    [
        ([0.1, 0.2, 0.3, 0.4], CENTRES),
        ([0.01, 0.01, 0.01, 0.97], CENTRES),
        ([0.1, 0.2, 0.3, 0.4], CENTRES[::-1]),
        ([0.1, 0.2, 0.3, 0.4], CENTRES / 10),
    ],
    ids=["sizes reversed", "three rows a class", "another geometry", "overlapping classes"],
)
def test_labels_outweigh_sizes_and_geometry(shares, centres):
    (P, y), (Q, z) = view(1, 300, shares, 6, centres), view(2, 300, [0.4, 0.3, 0.2, 0.1], 9)
    fit = aligned([P, Q], anchor_labels=[y, z])
    assert np.mean(fit.transfer(y) == z) > 0.95
    assert np.mean(fit.transfer(z, source=1, target=0) == y) > 0.95


def test_a_few_anchors_outweigh_sizes():
    sizes, corners = [0.5, 0.3, 0.15, 0.05], 12 * np.eye(4)
    (P, y), (Q, z) = view(1, 400, sizes, 6, corners), view(2, 400, sizes[::-1], 6, corners)
    pairs = np.array([[np.argmax(y == k), np.argmax(z == k)] for k in range(4)])
    assert np.mean(aligned([P, Q], anchors=pairs).transfer(y) == z) > 0.95


@pytest.mark.filterwarnings("ignore:The matching")
def test_a_class_meets_its_like_wherever_it_occurs_and_no_other():
    shares = [0.4, 0.3, 0.3, 0], [0.4, 0.3, 0, 0.3], [0.2, 0.3, 0, 0.5]
    views, known = zip(*(view(v, 200, own, 6) for v, own in enumerate(shares)), strict=True)
    fit = aligned(views, anchor_labels=known)
    np.testing.assert_array_equal(fit.unmatched_[fit.labels_[0]], known[0] == 2)
    assert set(fit.transfer(known[0])[known[1] == 3]) == {None}
    np.testing.assert_array_equal(fit.transfer(known[1], source=1, target=2), known[2])


def test_a_geometry_without_symmetry_overrules_the_sizes_with_confidence():
    centres, sizes = np.array([[0, 0], [9, 0], [0, 21], [38, 38.0]]), [0.4, 0.3, 0.2, 0.1]
    (P, y), (Q, z) = view(1, 400, sizes, 4, centres), view(2, 400, sizes[::-1], 7, centres)
    with warnings.catch_warnings(action="error"):
        fit = aligned([P, Q])
    assert np.mean(fit.transfer(y) == z) > 0.95
    assert fit.confidence_.mean() > 0.7


@pytest.mark.parametrize("order", [1, -1], ids=["rightly", "wrongly"])
def test_a_matching_that_sizes_alone_decide_is_in_doubt(order):
    sizes, corners = [0.5, 0.3, 0.15, 0.05], 12 * np.eye(4)
    (P, y), (Q, z) = view(1, 400, sizes, 6, corners), view(2, 400, sizes[::order], 6, corners)
    with pytest.warns(AmbiguousMatchingWarning):
        fit = aligned([P, Q])
    assert (np.mean(fit.transfer(y) == z) > 0.95) == (order == 1)
    assert fit.confidence_.mean() < 0.3


@pytest.mark.filterwarnings("ignore:The matching")
def test_six_views_share_every_prototype():
    shares = [0.3, 0.25, 0.2, 0.15, 0.1]
    views, known = zip(*(view(seed, 300, shares, 8) for seed in range(6)), strict=True)
    fit = aligned(views)
    assert fit.view_weights_.shape == (6, 30)
    assert fit.view_weights_.all()
    for target in range(1, 6):
        assert np.mean(fit.transfer(known[target - 1], target - 1, target) == known[target]) > 0.95


@pytest.mark.filterwarnings("ignore:The matching")
@pytest.mark.parametrize(("size", "n"), [(1500, 1100), (100, 200)], ids=["many", "over the rows"])
def test_many_prototypes_transfer_as_few_do(size, n):
    shares = [0.3, 0.25, 0.2, 0.15, 0.1]
    (P, y), (Q, z) = view(1, size, shares, 6), view(2, 1500, shares, 9)
    fit = MultiViewDistR(n, n_starts=32, random_state=0).fit([P, Q])
    assert len(fit.weights_) == n
    assert fit.unmatched_.sum() == max(n - size, 0)
    assert np.mean(fit.transfer(y) == z) > 0.98


def test_the_attributes_agree(fit):
    np.testing.assert_allclose(fit.weights_, fit.view_weights_.mean(axis=0))
    for labels, T, weights in zip(fit.labels_, fit.couplings_, fit.view_weights_, strict=True):
        np.testing.assert_allclose(T.toarray(), np.eye(len(weights))[labels] / len(labels))
        np.testing.assert_allclose(T.sum(axis=0), weights)
    assert fit.embedding_.shape == (len(fit.confidence_), 2)


def test_new_rows_are_placed_also_after_saving(fit, tmp_path):
    distr.save(fit, tmp_path / "fit.npz")
    for placer in (fit, distr.load(tmp_path / "fit.npz"), pickle.loads(pickle.dumps(fit))):
        np.testing.assert_array_equal(placer.predict(B + 1e-6, view=1), fit.labels_[1])
        np.testing.assert_array_equal(placer.transform(A), fit.embedding_[fit.labels_[0]])
        np.testing.assert_array_equal(placer.view_weights_, fit.view_weights_)
        with pytest.raises(ValueError, match="features"):
            placer.predict(B, view=0)
        with pytest.raises(ValueError, match="no view 2"):
            placer.predict(B, view=2)


def test_one_view_is_distr():
    alone, plain = aligned([abs(B)]), DistR(30, random_state=0).fit(abs(B))
    np.testing.assert_array_equal(alone.labels_[0], plain.labels_)
    np.testing.assert_array_equal(alone.embedding_, plain.embedding_)
    assert not alone.unmatched_.any()


@pytest.mark.filterwarnings("ignore:The matching")
def test_three_views_anndata_copies_and_threads():
    anndata = pytest.importorskip("anndata")
    C, y = view(3, 300, [0.3, 0.25, 0.2, 0.15, 0.1], 9)
    cells = anndata.AnnData(np.ones((300, 51)), obsm={"X_pca": C})
    views = [A, np.vstack([B, B[:20]]), cells]
    one, two = (
        MultiViewDistR(30, n_starts=32, random_state=0, n_jobs=j).fit(views) for j in (1, 2)
    )
    assert np.mean(one.transfer(Y_A, target=2) == y) > 0.9
    np.testing.assert_array_equal(one.labels_[1][-20:], one.labels_[1][:20])
    np.testing.assert_array_equal(one.predict(cells, view=2), one.labels_[2])
    np.testing.assert_array_equal(one.embedding_, two.embedding_)


def test_symmetric_views_warn_and_anchors_settle_them():
    (P, y), (Q, z) = (view(seed, 400, [0.25] * 4, 6, 12 * np.eye(4)) for seed in (1, 2))
    with pytest.warns(AmbiguousMatchingWarning):
        aligned([P, Q])
    pairs = np.array([[np.argmax(y == k), np.argmax(z == k)] for k in range(4)])
    partial = [np.where(np.arange(400) < 30, labels, -1) for labels in (y, z)]
    for anchors in ({"anchors": pairs}, {"anchor_labels": partial}):
        with warnings.catch_warnings(action="error"):
            assert np.mean(aligned([P, Q], **anchors).transfer(y) == z) > 0.95


def test_only_the_interchangeable_groups_are_in_doubt():
    centres = np.array([[0, 10.0], [0, -10], [12, 0], [30, 0]])
    (P, y), (Q, _) = (view(seed, 400, [0.2, 0.2, 0.45, 0.15], 4, centres) for seed in (1, 2))
    with warnings.catch_warnings(action="ignore"):
        fit = aligned([P, Q])
    sure = fit.confidence_[fit.labels_[0]]
    assert sure[y < 2].mean() < sure[y >= 2].mean() - 0.2


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "views", [[A[:3], B[:2]], [A[:40, :1], np.ones((30, 3))]], ids=["tiny", "flat"]
)
def test_degenerate_views_give_finite_results(views):
    fit = MultiViewDistR(n_starts=4, random_state=0).fit(views)
    assert np.isfinite([fit.loss_, *fit.embedding_.ravel(), *fit.confidence_]).all()


def test_the_costs_are_pots():
    rng = np.random.default_rng(0)
    first, second = (Shape(cdist(x := rng.random((m, 2)), x), np.full(m, 1 / m)) for m in (5, 7))
    plan = ot.emd(first.masses, second.masses, rng.random((5, 7)))
    parts = ot.gromov.init_matrix(first.distances, second.distances, first.masses, second.masses)
    np.testing.assert_allclose(
        by_distances(first, second)(plan[None])[0], ot.gromov.tensor_product(*parts, plan)
    )


def test_foscttm_counts_ties_as_half():
    line = np.arange(5.0)[:, None]
    assert [metrics.foscttm(line, other) for other in (line, 0 * line)] == [0, 0.5]
    assert metrics.foscttm([[0], [1], [5]], [[1], [0], [5]]) == pytest.approx(1 / 3)


@pytest.mark.parametrize(
    ("views", "arguments", "message"),
    [
        (A, {}, "must be a list"),
        ([A, B * np.nan], {}, "View 1: X contains NaN"),
        ([A, B], {"anchors": [[0, 400]]}, "row 400 of view 1"),
        ([A, B], {"anchors": [0, 1]}, r"shape \(k, 2\)"),
        ([A, B], {"anchor_labels": [Y_A]}, "each row of each view"),
        ([A, B], {"anchor_labels": [Y_A, Y_B + 10]}, "tie nothing"),
    ],
)
def test_bad_input_is_named(views, arguments, message):
    with pytest.raises(ValueError, match=message):
        aligned(views, **arguments)
