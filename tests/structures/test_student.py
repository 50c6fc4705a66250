import numpy as np
import pytest
import torch
from scipy.spatial.distance import cdist

from distr.structures.student import StudentMatrix, Tree, exact_sums


def cloud(d, size=1500, scale=20):
    rng = np.random.default_rng(d)
    Z = scale * (
        rng.normal(size=(12, d))[rng.integers(12, size=size)] + rng.normal(0, 0.15, (size, d))
    )
    w = rng.random(size) * (rng.random(size) > 0.1)
    return Z.T.copy(), w / w.sum()


def by_formula(Z, w):
    K = 1 / (1 + cdist(Z.T, Z.T, "sqeuclidean"))
    return K @ w, -2 * (Z * (K**2 @ w) - Z @ (w[:, None] * K**2))


@pytest.mark.parametrize("d", [1, 2, 3])
def test_exact_sums_and_a_tree_that_opens_every_cell_follow_the_formula(d):
    Z, w = cloud(d, 300)
    for sums in (exact_sums, Tree(Z, opening=0.0).sums):
        for found, expected in zip(sums(Z, w), by_formula(Z, w), strict=True):
            np.testing.assert_allclose(found, expected, atol=1e-14)


@pytest.mark.parametrize("scale", [0.1, 20, 500])
@pytest.mark.parametrize("d", [2, 3])
def test_the_tree_keeps_to_its_stated_error(d, scale):
    Z, w = cloud(d, scale=scale)
    (potential, gradient), (exact, slopes) = Tree(Z).sums(Z, w), by_formula(Z, w)
    assert 0 < abs(w @ potential / (w @ exact) - 1) < 3e-3
    assert np.linalg.norm(gradient - slopes) < (0.1 if scale < 1 else 0.05) * np.linalg.norm(slopes)
    np.testing.assert_allclose(Tree(Z, 0.35).sums(Z, w)[0], exact, rtol=5e-3)


@pytest.mark.parametrize("scale", [0.01, 1, 20])
def test_the_parts_of_a_tree_count_each_pair_once(scale, monkeypatch):
    Z, w = cloud(2, scale=scale)
    whole = Tree(Z).sums(Z, w)
    monkeypatch.setattr("distr.structures.student.sums._LEAST_PART", 1)
    for found, expected in zip(Tree(Z).sums(Z, w), whole, strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-12)


def test_a_product_by_blocks_of_points_follows_the_formula():
    Z, w = cloud(2, 2500)
    np.testing.assert_allclose(StudentMatrix(Z.T.copy()) @ w, by_formula(Z, w)[0])


def test_the_trees_gradient_is_that_of_its_own_value():
    Z, w = cloud(2)
    tree, step = Tree(Z), 1e-6 * np.random.default_rng(0).normal(size=Z.shape)
    change = w @ tree.sums(Z + step, w)[0] - w @ tree.sums(Z - step, w)[0]
    assert change == pytest.approx(4 * np.vdot(w * tree.sums(Z, w)[1], step), rel=1e-4)


def test_a_tree_stays_right_when_its_points_move_or_coincide():
    Z, w = cloud(2)
    for moved in (Z[:, ::-1].copy(), 0 * Z):
        np.testing.assert_allclose(Tree(Z).sums(moved, w)[0], by_formula(moved, w)[0], rtol=0.05)
    np.testing.assert_allclose(Tree(0 * Z).sums(0 * Z, w)[0], 1)


def test_the_matrix_applies_what_it_would_hold():
    Z, w = cloud(2, 50)
    K, matrix = 3 / (1 + cdist(Z.T, Z.T, "sqeuclidean")), StudentMatrix(Z.T.copy(), 3.0)
    np.testing.assert_allclose(matrix @ w, K @ w)
    some = matrix.map(torch.log).restricted(np.array([4, 1]))
    np.testing.assert_allclose(some.dense(), np.log(K[np.ix_([4, 1], [4, 1])]))
