import numpy as np
import pytest
import torch
from scipy import optimize, sparse

from distr import kernels, losses
from distr.solvers.criterion import Criterion
from distr.solvers.embedding import student
from distr.solvers.embedding.student import Forces
from distr.solvers.objective import Contraction
from distr.structures import Dense, Sparse
from distr.structures.student import Tree


def drawn(n=7, d=2, power=1):
    rng = np.random.default_rng(0)
    M = rng.random((n, n)) ** power * (rng.random((n, n)) < 0.7) / n**2
    return M, rng.dirichlet(np.ones(n)), rng.normal(size=(n, d))


@pytest.mark.parametrize("d", [1, 2, 5])
@pytest.mark.parametrize(
    ("normalization", "scale"), [("mass", None), ("mass", 0.6), ("scalar", None)]
)
def test_the_compiled_student_loss_is_the_plain_one(normalization, scale, d):
    M, h, Z = drawn(d=d)
    criterion = Criterion(kernels.Student(), losses.KL, normalization, scale)
    contraction, offsets = Contraction(Dense(torch.tensor(M)), torch.tensor(h)), []
    forces = Forces.of(M, h, normalization == "scalar", *[scale] * bool(scale))
    for points in (torch.tensor(Z, requires_grad=True), torch.tensor(3 * Z, requires_grad=True)):
        plain = criterion.value(points, contraction) / M.sum()
        plain.backward()
        value, gradient = student.value_and_gradient(points.detach().numpy().T.copy(), forces, 1.0)
        np.testing.assert_allclose(gradient.T, points.grad, atol=1e-10)
        offsets.append(plain.item() - value)
    assert offsets[0] == pytest.approx(offsets[1])


@pytest.mark.parametrize(("opening", "most"), [(None, 32), (0.0, 3)])
def test_exaggeration_multiplies_the_links_in_any_blocks(opening, most, monkeypatch):
    M, h, Z = drawn()
    forces, Z = Forces.of(M, h, False), Z.T.copy()
    expected = student.value_and_gradient(Z, forces._replace(strengths=3 * forces.strengths), 1)
    monkeypatch.setattr(student, "_LINKS_AT_ONCE", 4)
    monkeypatch.setattr(student, "_MOST_BLOCKS", most)
    found = student.value_and_gradient(Z, forces, 3, None if opening is None else Tree(Z, opening))
    assert found[0] == pytest.approx(expected[0])
    np.testing.assert_allclose(found[1], expected[1])


def test_every_form_of_a_contraction_gives_the_same_forces(monkeypatch):
    M, h, Z = drawn()
    forms = M, Dense(M), Sparse(sparse.csr_array(M))
    found = [student.value_and_gradient(Z.T.copy(), Forces.of(A, h, True), 1)[0] for A in forms]
    assert found == pytest.approx([found[0]] * 3)
    for many, rough in ((6, True), (7, False)):
        monkeypatch.setattr(student, "MANY", many)
        assert [Forces.of(A, h, False).rough for A in forms] == [False, False, rough]


@pytest.mark.parametrize("rough", [False, True])
@pytest.mark.parametrize("exaggeration", [(), (1.2,)])
def test_the_minimum_is_one_that_scipy_cannot_improve(exaggeration, rough):
    M, h, Z = drawn(power=4)
    forces = Forces.of(M, h, False, 0.3)._replace(rough=rough)

    def objective(x):
        value, gradient = student.value_and_gradient(x.reshape(2, 7), forces, *exaggeration or [1])
        return value, gradient.ravel()

    found, value = student.minimize(Z, forces, 60, 1e-12, *exaggeration)
    assert value == pytest.approx(objective(found.T.ravel())[0])
    assert value == pytest.approx(optimize.minimize(objective, found.T.ravel(), jac=True).fun)


def test_the_first_step_is_longer_for_a_lighter_prototype():
    M, h, Z = drawn()
    forces = Forces.of(M, h, False)
    gradient = student.value_and_gradient(Z.T.copy(), forces, 1)[1].T
    found = student.minimize(Z, forces, 1, 0)[0]
    np.testing.assert_allclose(Z - found, 0.1 * gradient / (h + 0.1 / 7)[:, None])


def test_only_rough_forces_go_through_a_tree():
    M, h, Z = drawn(n=150)
    forces, Z = Forces.of(M * (0.99 * M.max() < M), h, False), 9 * Z
    exact = student.minimize(Z, forces, 0, 0)[1]
    assert exact == pytest.approx(student.value_and_gradient(Z.T.copy(), forces, 1)[0], rel=1e-14)
    assert 1e-12 < abs(student.minimize(Z, forces._replace(rough=True), 0, 0)[1] - exact) < 3e-3


def test_weak_links_are_those_that_matter_to_neither_end():
    M, h, _ = drawn(n=30, power=12)
    both = (M + M.T) * (1 - np.eye(30)) / M.sum()
    lighter, forces = np.minimum.outer(both.sum(axis=1), both.sum(axis=1)), Forces.of(M, h, False)

    def matrix(forces):
        return sparse.coo_array((forces.strengths, forces[:2]), (30, 30)).toarray()

    firm = np.triu(both * (both >= 0.005 * lighter))
    np.testing.assert_allclose(matrix(forces.without_weak_links()), firm)
    assert forces.thinned() is forces
    thinned, weak = matrix(forces._replace(rough=True).thinned()), np.triu(both < 0.002 * lighter)
    np.testing.assert_allclose(thinned[~weak], np.triu(both)[~weak])
    np.testing.assert_allclose(thinned[weak], ((thinned > 0) * 0.002 * lighter)[weak])
    assert thinned[weak].sum() == pytest.approx(both[weak].sum(), rel=0.3)
    np.testing.assert_array_equal(thinned, matrix(forces._replace(rough=True).thinned()))


@pytest.mark.parametrize("d", [1, 2, 3])
@pytest.mark.parametrize("scale", [0.0, 0.3])
def test_the_compiled_loop_takes_the_steps_of_the_one_in_python(monkeypatch, d, scale):
    M, h, _ = drawn(n=30, power=4)
    Z, forces = np.random.default_rng(0).normal(size=(30, d)), Forces.of(M, h, False, scale)
    found, value = student.minimize(Z, forces, 15, 0, 1.2)
    monkeypatch.setattr(student, "_FEW", 0)
    expected, least = student.minimize(Z, forces, 15, 0, 1.2)
    np.testing.assert_allclose(found, expected, atol=1e-9)
    assert value == pytest.approx(least, rel=1e-10)
