from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from distr import losses
from distr.solvers.coupling import moves
from distr.solvers.coupling.moves import Moves
from distr.solvers.objective import Source, Target, objective
from distr.structures import SparseFactors, as_structure
from distr.structures.student import StudentMatrix
from tests.instances import FORMS, LOSSES, Instance

cases = given(st.integers(0, 10**6), st.sampled_from(LOSSES), st.sampled_from(FORMS), st.booleans())


def visit_each(p, solver=None, allowed=lambda i, labels: range(4)):
    """Each sample must take the best prototype `allowed` it, and predict the change of loss."""
    labels, count = p.labels.astype(np.int32), 0
    sweep = (solver or Moves()).prepare(p.source, p.target, labels)
    for i in [*range(len(labels))] * 2:
        before, sample = p.value(labels), np.arange(len(labels)) == i
        best = min(p.value(np.where(sample, k, labels)) for k in {labels[i], *allowed(i, labels)})
        predicted = sweep(sample)
        assert predicted == pytest.approx(p.value(labels) - before, abs=1e-12)
        assert p.value(labels) == pytest.approx(best, abs=1e-12)
        count += predicted < 0

    labels = p.labels.astype(np.int32)
    predicted = (solver or Moves()).prepare(p.source, p.target, labels)(np.ones(len(labels), bool))
    if not isinstance(p.target.f2, StudentMatrix):  # whose repulsion lags within a sweep
        assert predicted == pytest.approx(p.value(labels) - p.value(p.labels), abs=1e-12)
    return count


def with_affinity(p, C_X):
    p.C_X, p.source = C_X, Source.of(as_structure(sparse.csr_array(C_X)), p.source.weights, p.loss)
    return p


def holding(p, share):
    """The prototypes that hold this share of a sample's affinity, on either side of C_X."""

    def plausible(i, labels):
        sides = [p.C_X[i]] if p.source.h1.symmetric else [p.C_X[i], p.C_X[:, i]]
        others = p.h * (np.arange(len(labels)) != i)
        held = np.abs([np.bincount(labels, side * others, len(p.C_Z)) for side in sides])
        return np.flatnonzero(((held >= share * held.sum()) & (held > 0)).any(axis=0))

    return plausible


@cases
def test_each_move_changes_the_loss_by_what_it_predicted(seed, loss, form, symmetric):
    visit_each(Instance(seed, loss, form, symmetric))


@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("form", FORMS)
def test_the_two_sides_need_not_both_be_symmetric(form, symmetric):
    p = Instance(1, losses.KL, form, symmetric)
    other = Instance(1, losses.KL, form, not symmetric)
    p.C_Z, p.target = other.C_Z, other.target
    assert visit_each(p)


@pytest.mark.parametrize("seed", range(2))
def test_moves_on_sparse_factors_are_exact(seed):
    p = Instance(seed, losses.L2)
    X = sparse.csr_array(p.rng.random((9, 5)) * (p.rng.random((9, 5)) < 0.6))
    C = SparseFactors.of(X, 0.7, p.rng.random(9) / 9)
    p.C_X = (C.left @ C.right.T).toarray()
    p.source = replace(p.source, h1=C)
    assert visit_each(p)


@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_in_a_large_graph_a_sample_weighs_only_plausible_prototypes(seed, symmetric, monkeypatch):
    p = Instance(seed, losses.KL, "sparse", symmetric, size=14, n=6)
    p = with_affinity(p, p.C_X**5)
    monkeypatch.setattr(moves, "_FEW_PAIRS", 14 * 6)
    assert visit_each(p, allowed=lambda i, labels: range(6))
    monkeypatch.setattr(moves, "_FEW_PAIRS", 14 * 6 - 1)
    assert visit_each(p, allowed=holding(p, 0.02))
    assert visit_each(p, Moves(exhaustive=True), lambda i, labels: range(6))
    p.source = replace(p.source, h1=as_structure(p.C_X))
    assert visit_each(p, allowed=lambda i, labels: range(6))


def test_a_prototype_that_is_plausible_on_both_sides_crowds_out_no_other(monkeypatch):
    monkeypatch.setattr(moves, "_FEW_PAIRS", 0)
    for seed in range(4):
        p = Instance(seed, losses.KL, "sparse", symmetric=False, size=8, n=4)
        assert visit_each(p, allowed=holding(p, 0.02))


def test_a_sweep_visits_those_that_would_move_at_its_start_prototype_by_prototype():
    p = Instance(0, losses.L2, size=60)

    def after(*turns):
        labels = p.labels.astype(np.int32)
        sweep = Moves().prepare(p.source, p.target, labels)
        for samples in turns:
            sweep(np.isin(np.arange(60), samples))
        return labels

    discontent = [i for i in range(60) if after(i)[i] != p.labels[i]]
    np.testing.assert_array_equal(after(range(60)), after(*sorted(discontent, key=p.labels.item)))


def of_many(seed, size=14, n=5, d=2):
    """An instance whose C_Z is never held. A tree of so few points is exact."""
    p = Instance(seed, losses.KL, "sparse", size=size, n=n)
    C_Z = StudentMatrix(p.rng.normal(size=(n, d)), 0.7)
    p.C_Z, p.target = C_Z.dense(), Target.of(C_Z, losses.KL)
    return p


@pytest.mark.parametrize("d", [2, 3])
@pytest.mark.parametrize("seed", range(3))
def test_moves_without_a_table_of_the_prototypes_are_exact(seed, d):
    p = of_many(seed, d=d)
    p.labels %= 5 - seed % 2  # the last prototype may be empty
    assert visit_each(p, allowed=holding(p, 0.1))


@pytest.mark.parametrize("seed", range(3))
def test_without_a_table_a_move_updates_the_repulsion_at_both_its_ends(seed):
    """With two prototypes, that is everywhere."""
    p = of_many(seed, size=24, n=2)
    labels = p.labels.astype(np.int32)
    predicted = Moves().prepare(p.source, p.target, labels)(np.ones(24, bool))
    assert predicted == pytest.approx(p.value(labels) - p.value(p.labels), abs=1e-12)
    assert predicted < 0


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("seed", range(3))
def test_moves_keep_to_batches_and_sizes(seed, form):
    p, batches = Instance(seed, losses.L2, form, size=12), np.array([0, 1, 0, 1])
    p.labels = np.arange(12) % 4

    def sized(least, most):
        def allowed(i, labels):
            sizes = np.bincount(labels, minlength=4)
            return np.flatnonzero((sizes < most) & (sizes[labels[i]] > least))

        return allowed

    in_batch = lambda i, labels: np.flatnonzero(batches == batches[labels[i]])  # noqa: E731
    stuck = Moves(min_size=3).prepare(p.source, p.target, p.labels.astype(np.int32))
    assert stuck(np.ones(12, bool)) == 0
    assert visit_each(p, Moves(batches=batches), in_batch)
    assert visit_each(p, Moves(max_size=4), sized(0, 4))
    assert visit_each(p, Moves(min_size=2), sized(2, 12))


@pytest.mark.parametrize("tabled", [True, False])
def test_samples_elsewhere_repel_by_their_masses(tabled):
    whole = of_many(0)
    C_X = whole.C_X.copy()
    C_X[:10, 10:] = C_X[10:, :10] = 0
    whole = with_affinity(whole, C_X)
    target = Target.of(as_structure(whole.C_Z), losses.KL) if tabled else whole.target
    own = Source.of(
        as_structure(sparse.csr_array(C_X[:10, :10])), whole.source.weights[:10], losses.KL
    )
    start, masses = whole.membership(whole.labels), np.bincount(whole.labels, whole.h, 5)
    expected = Moves(movable=10)(whole.source, target, start)[0].labels
    part = type(start)(start.labels[:10], own.weights, 5)
    np.testing.assert_array_equal(Moves(masses=masses)(own, target, part)[0].labels, expected[:10])
    np.testing.assert_array_equal(expected[10:], whole.labels[10:])
    assert (expected[:10] != whole.labels[:10]).any()


@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("form", FORMS[:2])
def test_a_move_flags_the_neighbours_that_it_matters_to(form, symmetric):
    p = Instance(0, losses.L2, form, symmetric, size=20)
    p = with_affinity(p, p.C_X**6)
    if form == "dense":
        p.source = replace(p.source, h1=as_structure(p.C_X))
    labels, moved = p.labels.astype(np.int32), 0
    sweep = Moves().prepare(p.source, p.target, labels)
    for i in range(20):
        due, sides = np.arange(20) == i, np.array([p.C_X[i], p.C_X[:, i]][: 2 - symmetric])
        total = (sides * p.h * ~due).sum()
        flagged = (sides * p.h[i] >= 0.01 * total).any(axis=0)
        changed = sweep(due) < 0
        np.testing.assert_array_equal(due, flagged & changed)
        moved += changed
    assert moved


@cases
def test_moves_end_where_no_single_move_helps(seed, loss, form, symmetric):
    p = Instance(seed, loss, form, symmetric)
    found, converged = Moves()(p.source, p.target, p.membership(p.labels))
    labels, samples = found.labels, np.arange(len(p.h))
    others = [p.value(np.where(samples == i, k, labels)) for i in samples for k in range(4)]
    assert converged
    assert p.value(labels) <= min(others) + 1e-10


@pytest.mark.parametrize("seed", range(4))
def test_moves_go_on_where_only_the_masses_have_changed(seed):
    p = with_affinity(Instance(seed, losses.L2, size=12), np.zeros((12, 12)))
    found, converged = Moves()(p.source, p.target, p.membership(p.labels))
    assert converged
    assert found.n_prototypes == 4
    assert objective(p.source, p.target, found) == pytest.approx(p.value(found.labels))
    assert Moves(max_sweeps=1)(p.source, p.target, p.membership(p.labels))[1] is False
    p.labels = found.labels
    assert not visit_each(p)


@pytest.mark.parametrize("size", [1e-9, 1.0, 1e9])
def test_a_gain_within_rounding_moves_nothing(size):
    def moved(gain):
        C_Z = size * (1 - gain * np.array([[0.0, 1], [1, 1]]))
        source = Source.of(as_structure(np.zeros((2, 2))), np.full(2, 0.5), losses.L2)
        labels = np.zeros(2, np.int32)
        Moves().prepare(source, Target.of(as_structure(C_Z), losses.L2), labels)(np.ones(2, bool))
        return labels.any()

    assert moved(1e-9)
    assert not moved(1e-13)


def test_the_tree_gives_the_repulsion_to_half_a_percent(monkeypatch):
    states, rng = [], np.random.default_rng(0)
    monkeypatch.setattr(moves, "_Visit", lambda C, state, *_, **__: states.append(state))
    Z = 20 * (rng.normal(size=(12, 2)).repeat(100, axis=0) + rng.normal(0, 0.15, (1200, 2)))
    h, C_Z = np.full(1200, 1 / 1200), StudentMatrix(Z, 0.7)
    source = Source.of(as_structure(sparse.eye_array(1200, format="csr")), h, losses.KL)
    Moves().prepare(source, Target.of(C_Z, losses.KL), np.arange(1200, dtype=np.int32))
    np.testing.assert_allclose(states[0].push, 2 * (C_Z @ h), rtol=5e-3)


def test_a_sample_stays_where_large_terms_cancel_to_rounding():
    C_X, C_Z = np.array([[0.0, 1], [1, 0]]), 1 + 1e-14 * np.array([[0.0, 1], [1, 0]])
    source = Source.of(as_structure(C_X), np.full(2, 0.5), losses.KL)
    target = Target(as_structure(np.ones((2, 2))), as_structure(2 * C_Z))
    assert Moves().prepare(source, target, np.zeros(2, np.int32))(np.ones(2, bool)) == 0


def test_of_two_equally_good_prototypes_the_first_is_taken():
    source = Source.of(as_structure(np.zeros((1, 1))), np.ones(1), losses.L2)
    labels = np.zeros(1, np.int32)
    Moves().prepare(source, Target.of(as_structure(np.diag([2.0, 1, 1])), losses.L2), labels)(
        labels == 0
    )
    assert labels[0] == 1
