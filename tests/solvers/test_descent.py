from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from distr import kernels, losses
from distr.affinities import Needs
from distr.solvers.criterion import Criterion
from distr.solvers.descent import Stop, descend
from distr.solvers.objective import Contraction
from distr.solvers.problem import Problem
from distr.solvers.solution import Solution
from distr.solvers.steps import SoftStep, State, StepInZ
from distr.structures.couplings import Soft
from tests.instances import Instance, four_index_sum

P = Instance(0, losses.KL, "sparse")
HELD = Criterion(kernels.Student(), losses.KL, scale=0.5)
RNG = np.random.default_rng(0)


def kernel(Z):
    return 0.5 / (1 + cdist(Z, Z) ** 2)


def loss(state):
    return four_index_sum(losses.KL, P.C_X, kernel(state[1]), state[0].dense())


STATES = sorted(  # from the worst to the best
    ((P.membership(RNG.integers(4, size=9)), RNG.normal(size=(4, 2))) for _ in "abcd"),
    key=lambda state: -loss(state),
)


def along(states, tol=0.0, takes_back=False):
    """A descent whose steps return these states in turn, and check what they are given."""
    couplings, points = (iter(each) for each in zip(*states, strict=True))
    start, seen = next(couplings), [2 * states[0][1], *(Z for _, Z in states)]

    def coupling_step(source, target, coupling):
        assert source is P.source
        assert coupling is states[len(states) - len(seen)][0]
        np.testing.assert_allclose(target.f2.dense(), kernel(seen[0]))
        return next(couplings), True

    def embedding_step(given, contraction, Z):
        assert given is HELD
        assert Z is seen.pop(0)
        assert np.array_equal(contraction.masses, states[len(states) - len(seen)][0].masses)
        return next(points)

    problem = Problem(
        affinity=P.source.h1,
        source=P.source,
        criterion=HELD,
        n_prototypes=4,
        n_components=2,
        samples=None,
        needs=Needs(),
    )
    first = State.at(start, seen[0], Contraction.of(P.source, start), HELD, P.source.constant)
    stop = Stop(len(states) - 1, tol, takes_back)
    found = descend(problem, first, SoftStep(coupling_step), StepInZ(embedding_step), stop)
    return Solution.of(found, HELD)


def ends_at(found, state):
    np.testing.assert_allclose(found.target.f2.dense(), kernel(state[1]))
    return found.coupling is state[0] and found.points is state[1]


def test_each_round_takes_both_steps_and_records_the_loss():
    found = along(STATES)
    assert found.losses == pytest.approx([*map(loss, STATES)])
    assert ends_at(found, STATES[-1])
    assert (found.converged, found.criterion.scale) == (False, 0.5)
    assert along(STATES[:1]).converged is False


def test_it_stops_at_a_gain_of_tol_times_the_loss():
    share = loss(STATES[0]) / loss(STATES[1]) - 1
    found = along(STATES, 1.001 * share)
    assert (len(found.losses), found.converged) == (2, True)
    assert ends_at(found, STATES[1])
    assert not along(STATES[:2], 0.999 * share).converged


@pytest.mark.parametrize("nudge", [0, 3e-14, -3e-14])
def test_a_change_within_rounding_ends_it_and_raises_no_loss(nudge):
    coupling, Z = STATES[0]
    found = along([(coupling, Z), (coupling, Z * (1 + nudge)), STATES[1]])
    assert found.converged
    assert found.losses[1] <= found.losses[0]
    assert (found.points is Z) == (found.losses[1] == found.losses[0])
    assert not along([(coupling, Z), (coupling, Z * (1 + 1e-11))]).converged


def test_only_a_round_that_approximates_is_taken_back():
    found = along(STATES[::-1], 0, True)
    assert found.losses == pytest.approx([loss(STATES[-1])] * 2)
    assert found.converged
    assert ends_at(found, STATES[-1])
    assert ends_at(along(STATES[::-1]), STATES[0])


def test_a_loss_that_is_not_finite_is_refused():
    broken = STATES[0][0], np.full((4, 2), np.nan)
    with pytest.raises(ValueError, match="loss became nan"):
        along([STATES[0], broken])
    with pytest.raises(ValueError, match="loss is not finite"):
        HELD.check(broken[1], Contraction.of(P.source, broken[0]))


def test_empty_prototypes_are_dropped_and_the_others_keep_their_similarities():
    labels, used = np.array([0, 3, 3, 0, 1, 1, 0, 3, 1]), [0, 1, 3]
    Z, C_Z = STATES[0][1], P.C_Z[np.ix_(used, used)]
    hard = Solution(Z, P.membership(labels), P.target, HELD, [3.0, 2.0, 1.0], True)
    found = hard.without_empty_prototypes(P.source)
    np.testing.assert_array_equal(found.coupling.dense(), hard.coupling.dense()[:, used])
    np.testing.assert_array_equal(found.points, Z[used])
    np.testing.assert_allclose(found.target.f2.dense(), C_Z)
    assert found.losses == [3, 2, 1]

    T = P.h[:, None] * (0.6 * np.eye(4)[labels] + 0.1)
    T[0, 1] = 1e-14 * P.h[0]  # a trace, which goes too
    found = replace(hard, coupling=Soft(T)).without_empty_prototypes(P.source)
    T[0, 1] = 0
    T = T[:, used] * (P.h / T[:, used].sum(axis=1))[:, None]
    np.testing.assert_allclose(found.coupling.dense(), T)
    assert found.losses == pytest.approx([3, 2, four_index_sum(losses.KL, P.C_X, C_Z, T)])


@pytest.mark.parametrize(("constant", "converged"), [(1e6, True), (0.0, False)])
def test_rounding_is_relative_to_the_terms_of_the_loss(constant, converged, monkeypatch):
    monkeypatch.setattr(P, "source", replace(P.source, constant=constant))
    coupling, Z = STATES[0]
    assert along([(coupling, Z), (coupling, Z * (1 + 1e-9))]).converged is converged
