"""The steps in Z of `distr`, against the four-index sum."""

import numpy as np

from distr.kernels import Student
from distr.solvers.criterion import Criterion
from distr.solvers.embedding import StudentSolver, closed_form, student
from verification import require
from verification import strategies as some
from verification.claim import Claim, Verdict
from verification.claims.library import bridge
from verification.claims.library.bridge import LOSSES, dense
from verification.oracles import kernels
from verification.oracles.losses import KL, L2, energy
from verification.oracles.spectral import best_gram_loss
from verification.strategies import Draw

spectral = Claim(
    "distr-closed-form",
    "The closed-form step is globally optimal",
    "distr.solvers.embedding",
    Verdict.HOLDS,
    r"""For $L_2$ and $C_Z = Z Z^\top$, one step reaches the least loss over all $Z$, for any
    affinity and any coupling.""",
)
compiled = Claim(
    "distr-student-step",
    "The compiled step descends the true loss",
    "Ours: distr.solvers.embedding.student",
    Verdict.HOLDS,
    r"""For KL and the Student kernel, under "mass", a held scale or "scalar", the compiled value
    is $E_L$ up to a constant and a factor, its gradient is the derivative, and a step never raises
    $E_L$.""",
)


@spectral.holds
def against_eckart_young(draw: Draw) -> None:
    """In every form of the affinity, indefinite and asymmetric ones included."""
    N, n, d = draw(some.sizes(1, 7)), draw(some.sizes(1, 6)), draw(some.sizes(1, 3))
    C_X, T = draw(some.matrices(N)), draw(bridge.couplings(draw(some.weights(N)), n))
    Z = closed_form(bridge.contraction(draw(bridge.forms(C_X)), T, L2), d)
    found = energy(L2, C_X, kernels.gram(Z), dense(T))
    require.close(found, best_gram_loss(C_X, dense(T), d), L2.scale(C_X, C_X))


@spectral.holds
def thin_factors(draw: Draw) -> None:
    """Through the route for factors much thinner than the number of prototypes."""
    A, B = draw(some.entries(2, 7, 2))
    C_X, T = A @ B.T, draw(bridge.couplings(draw(some.weights(7)), 6))
    Z = closed_form(bridge.contraction(bridge.factored(A, B), T, L2), 2)
    found = energy(L2, C_X, kernels.gram(Z), dense(T))
    require.close(found, best_gram_loss(C_X, dense(T), 2), 1 + L2.scale(C_X, C_X))


@compiled.holds
def value_gradient_and_step(draw: Draw) -> None:
    """Differences of the four-index sum between two embeddings, along a direction, and across a
    step, in one to three dimensions."""
    N, n, d = draw(some.sizes(2, 6)), draw(some.sizes(2, 4)), draw(some.sizes(1, 3))
    C_X, h = draw(some.affinities(KL, N, interior=True)), draw(some.weights(N))
    T, name = draw(bridge.couplings(h, n)), draw(some.one_of(["mass", "scalar"]))
    Z, D, total = draw(some.points(n, d)), draw(some.entries(n, d)), h @ C_X @ h
    contraction, q = bridge.contraction(C_X, T, KL), dense(T).sum(axis=0)
    held = draw(some.one_of([0.0, 0.7])) * (name == "mass") * total

    def loss(Z: np.ndarray) -> float:
        K = kernels.student(Z)
        C_Z = K * (held or total / (q @ K @ q)) if name == "mass" else kernels.scalar(K)
        return energy(KL, C_X, C_Z, dense(T)) / total

    forces = student.Forces.of(dense(contraction.M).copy(), q, name == "scalar", held)
    (here, slope), (there, _) = (
        student.value_and_gradient(points.T.copy(), forces, 1.0) for points in (Z, Z + D)
    )
    require.close(there - here, loss(Z + D) - loss(Z), 1 / total)
    difference = (loss(Z + 1e-5 * D) - loss(Z - 1e-5 * D)) / 2e-5
    require.close((slope.T * D).sum(), difference, 1 / total, tolerance=1e-6)
    criterion = Criterion(Student(), LOSSES[KL], name, held or None)
    after = StudentSolver(300)(criterion, contraction, Z)
    require.at_most(loss(after), loss(Z), 1 / total)


CLAIMS = [spectral, compiled]
