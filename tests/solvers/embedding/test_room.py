"""The penalty that keeps discs apart, against the sum over all pairs."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from distr import discs
from distr.solvers.embedding import student
from distr.solvers.embedding.room import Room, frame_around, parted

FRAME = np.array([[-1.0, -2], [3, 1]])


def all_pairs(Z, room):
    heads, tails = np.triu_indices(len(Z), 1)
    overlaps = (room.radii[heads] + room.radii[tails] - pdist(Z)).clip(min=0)
    return room.stiffness * (overlaps @ overlaps + np.square(Z - Z.clip(*FRAME)).sum())


@pytest.mark.parametrize("spread", [0.02, 1, 30])  # the last wraps round the grid
@pytest.mark.parametrize(("n", "evenness"), [(1, 1), (7, 1), (300, 10), (300, 0.01)])
def test_the_grid_finds_each_overlap_once(n, evenness, spread):
    rng = np.random.default_rng(n)
    room = Room.of(FRAME, rng.dirichlet(np.full(n, evenness)))
    Z = spread * rng.normal(size=(n // 3 + 1, 2))[np.arange(n) // 3] + rng.normal(0, 0.02, (n, 2))
    value, gradient = room.penalty(Z.T.copy())
    assert value == pytest.approx(all_pairs(Z, room), rel=1e-12)
    step = 1e-7 * rng.normal(size=Z.shape)
    difference = (all_pairs(Z + step, room) - all_pairs(Z - step, room)) / 2
    assert (gradient.T * step).sum() == pytest.approx(difference, rel=1e-4)


def test_the_compiled_descent_lowers_the_loss_with_the_penalty():
    rng = np.random.default_rng(0)
    h, Z = np.full(30, 1 / 30), np.zeros((30, 2))  # at one point, where no direction is given
    forces = student.Forces.of(rng.random((30, 30)), h, False, scale=100.0).within(FRAME)
    found, value = student.minimize(Z, forces, 200, 1e-9)
    assert value == pytest.approx(student.value_and_gradient(found.T.copy(), forces, 1.0)[0])
    assert not discs.hidden(h, found, FRAME).any()


def test_a_far_prototype_does_not_stretch_the_frame():
    Z = np.r_[np.random.default_rng(0).random((60, 2)), [[500, 0]]]
    assert np.ptp(frame_around(Z, np.full(61, 1 / 61), growing=False), axis=0).max() < 1.2


def test_only_a_level_that_hides_a_disc_is_parted():
    Z, masses = np.array([[-1.0, 0], [1, 0], [1, 0.5]]), np.array([0.4, 0.3, 0.3])
    assert parted(Z, masses, FRAME) is Z
    Z[2] = Z[1]
    found = parted(Z, masses, FRAME)
    assert not discs.hidden(masses, found, FRAME).any()
    np.testing.assert_array_equal(found[0], Z[0])
