"""The shortcut that the moves solver takes on a large sparse affinity."""

import numpy as np
from scipy import sparse

from distr.solvers.coupling.moves import Moves
from distr.solvers.objective import Source, Target
from distr.structures import Dense, as_structure
from verification import require
from verification import strategies as some
from verification.claim import Claim, Verdict
from verification.claims.library.bridge import LOSSES
from verification.oracles.moves import changes, hard_energy
from verification.strategies import Draw

shortcut = Claim(
    "distr-shortcut",
    "A move goes to the best plausible prototype",
    "Ours: distr.solvers.coupling.moves",
    Verdict.HOLDS,
    """On a large sparse affinity a sample goes to the best of its own prototype and those that hold
    2% of its weighted affinity to the others; with the option exhaustive, to the best of all. A
    sweep still changes the loss by what it predicts, which is never positive.""",
    derivation="""The shortcut can miss a better move. The affinities here are random, so that it
    often does, and the rate says nothing of real data.""",
)

N, n = 256, 130  # just past the size up to which every prototype is weighed


def _plausible(C_X: np.ndarray, h: np.ndarray, labels: np.ndarray, i: int) -> np.ndarray:
    """An asymmetric affinity has two sides, of which either may hold the share."""
    sides = [C_X[i]] if np.array_equal(C_X, C_X.T) else [C_X[i], C_X[:, i]]
    held = np.array([np.bincount(labels, side * h * (np.arange(N) != i), n) for side in sides])
    return (held.max(axis=0) >= 0.02 * held.sum()) & held.any(axis=0) | (np.arange(n) == labels[i])


@shortcut.holds
def against_every_move(draw: Draw) -> dict[str, bool]:
    """On 256 samples and 130 prototypes: one sample's move against the loss of all its moves, with
    and without the shortcut, and then a whole sweep against the loss itself."""
    rng, loss = draw(some.generators), draw(some.losses)
    C_X = rng.random((N, N)) ** 3 * ((rng.random((N, N)) < 0.05) | np.eye(N, dtype=bool))
    C_Z = rng.uniform(0.01, 0.9, (n, n))
    if draw(some.one_of([True, False])):
        C_X, C_Z = (C_X + C_X.T) / 2, (C_Z + C_Z.T) / 2
    h, start, i = rng.dirichlet(np.full(N, 5)), rng.integers(n, size=N), int(rng.integers(N))
    source = Source.of(as_structure(sparse.csr_array(C_X)), h, LOSSES[loss])
    target = Target.of(Dense(C_Z, np.array_equal(C_Z, C_Z.T)), LOSSES[loss])
    scale = loss.scale(C_X, C_Z)

    change, plausible = changes(loss, C_X, C_Z, h, start, i), _plausible(C_X, h, start, i)
    for exhaustive, best in ((True, change.min()), (False, change[plausible].min())):
        labels = start.astype(np.int32)
        sweep = Moves(exhaustive=exhaustive).prepare(source, target, labels)
        predicted = sweep(np.arange(N) == i)
        require.close([predicted, change[labels[i]]], best, scale * h[i])

    before, predicted = hard_energy(loss, C_X, C_Z, h, labels), sweep(np.ones(N, bool))
    require.close(predicted, hard_energy(loss, C_X, C_Z, h, labels) - before, scale)
    require.at_most(predicted, 0, 0)
    return {"the best move of all is plausible": plausible[change.argmin()]}


CLAIMS = [shortcut]
