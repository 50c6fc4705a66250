"""Appendix E.1: the objective, its derivatives and its low-rank forms, as the paper prints them."""

from collections.abc import Callable

import numpy as np
from scipy.special import logit, xlogy

from verification import require
from verification import strategies as some
from verification.claim import Claim, Verdict
from verification.exact import matrix
from verification.oracles import kernels
from verification.oracles.losses import BCE, KL, L2, Loss, along_rows, energy, energy_gradient
from verification.strategies import Draw

decomposition = Claim(
    "loss-decompositions",
    "The three losses decompose",
    "Appendix E.1",
    Verdict.PROVED,
    r"""$L_2$, $L_{\mathrm{KL}}$ and $L_{\mathrm{BCE}}$ equal $f_1(a) + f_2(b) - h_1(a) h_2(b)$ for
    the printed functions. So $E_L$ is a constant plus $F(T) = \langle F_1 - F_2, T \rangle$, with
    $F_1 = 1 1^\top T f_2(\bar{C})$ and $F_2 = h_1(C) T h_2(\bar{C})^\top$.""",
    formal="loss_decompositions",
    proof="""Expand each sum. The instances are KL on an affinity with zeros, and BCE at $a =
    1$.""",
)
gradient = Claim(
    "gradient",
    "The gradient",
    "Appendix E.1",
    Verdict.PROVED,
    r"""$\nabla F$ is $F_1 - F_2$ plus the same expression in $C^\top$ and $\bar{C}^\top$. For
    symmetric matrices it is $2 (F_1 - F_2)$.""",
    formal="gradient",
    proof="""Expand $F(T + t U)$, which is a polynomial in $t$. The instance is a symmetric matrix
    under $L_2$.""",
)
hessian = Claim(
    "hessian",
    "The Hessian",
    "Appendix E.1",
    Verdict.HOLDS,
    r"""$F$ is a quadratic form with the matrix
    $H = f_2(\bar{C}) \otimes 1 1^\top - h_2(\bar{C}) \otimes h_1(C)$, so its Hessian is
    $H + H^\top$.""",
    reading=r"""The paper calls $H$ itself the Hessian. For its symmetric matrices that is a factor
    2, which changes no sign of curvature.""",
    derivation=r"""$F(T) = \mathrm{vec}(T)^\top H \mathrm{vec}(T)$, without a factor one half.""",
)
line_search = Claim(
    "line-search",
    "The line search",
    "Appendix E.2",
    Verdict.PROVED_CORRECTED,
    r"""With $D = X - T$, $F(T + \gamma D) = a \gamma^2 + b \gamma + F(T)$, where
    $a = \langle F_1(X) - F_1(T) - F_2(X) + \mathbf{F}(T), D \rangle$, $\mathbf{F}$ being the
    gradient, and $b = \langle (F_1 - F_2)(T), D \rangle + \langle (F_1 - F_2)(D), T \rangle$.""",
    correction=r"""The last term of $a$ is $F_2(T)$. The line above it in the paper is right, and
    so is $b$.""",
    derivation=r"""$F_1$ and $F_2$ are linear, and $a = \langle (F_1 - F_2)(D), D \rangle$.""",
    formal="line_search",
    proof="""Expand $F$. The closed-form step is also proved to be the best in $[0, 1]$, for $a$ of
    either sign. There is no hypothesis.""",
)
low_rank = Claim(
    "low-rank",
    "The low-rank identities",
    "Appendix E.1",
    Verdict.CORRECTED,
    r"""Let $C_X = A_1 A_2^\top$ and $C_Z = B_1 B_2^\top$. Squared distances have rank $p + 2$, and
    so has the logarithm of a normalised Gaussian kernel. For $L_2$, $f_2(C_Z)$ factors through the
    rows' outer products. For KL, $F_2 = A_1 ((A_2^\top T) \log C_Z)$ and
    $F_1 = 1 ((1^\top T) A_1) A_2^\top$.""",
    correction=r"""The last formula has $B_1$ and $B_2$ in place of $A_1$ and $A_2$.""",
    derivation=r"""$F_1$ does not involve $C_X$, and the printed shapes agree only if $n = N$.
    The checks also cover an asymmetric $C_Z$, for which $\log C_Z$ is transposed.""",
)

# f1, f2 and h2. In all three cases h1 is the identity.
PRINTED: dict[Loss, tuple[Callable, Callable, Callable]] = {
    L2: (np.square, np.square, lambda b: 2 * b),
    KL: (lambda a: xlogy(a, a) - a, lambda b: b, np.log),
    BCE: (lambda a: xlogy(a, a) + xlogy(1 - a, 1 - a), lambda b: -np.log(1 - b), logit),
}
EXAMPLE = {"C": matrix("1 2; 2 0"), "D": matrix("1 0; 0 3"), "T": matrix("1 1; 1 1") / 4}


def F1(loss: Loss, D: np.ndarray, T: np.ndarray) -> np.ndarray:
    return np.ones((len(T), len(T)), dtype=int) @ T @ PRINTED[loss][1](D)


def F2(loss: Loss, C: np.ndarray, D: np.ndarray, T: np.ndarray) -> np.ndarray:
    return C @ T @ PRINTED[loss][2](D).T


def half_gradient(loss: Loss, C: np.ndarray, D: np.ndarray, T: np.ndarray) -> np.ndarray:
    return F1(loss, D, T) - F2(loss, C, D, T)


def F(loss: Loss, C: np.ndarray, D: np.ndarray, T: np.ndarray) -> float:
    return (half_gradient(loss, C, D, T) * T).sum()


def _instance(draw: Draw) -> tuple[Loss, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    loss, C, D, h = draw(some.problems(draw(some.sizes(1, 6)), draw(some.sizes(1, 4))))
    return loss, C, D, draw(some.couplings(h, len(D))), draw(some.couplings(h, len(D)))


@decomposition.holds
def against_the_definitions(draw: Draw) -> None:
    """Entry by entry, and summed against the four-index sum."""
    loss, C, D, T, _ = _instance(draw)
    (f1, f2, h2), a, b, h = PRINTED[loss], C.reshape(-1, 1), D.ravel(), T.sum(axis=1)
    require.close(f1(a) + f2(b) - a * h2(b), loss(a, b), loss.scale(C, D))
    require.close(h @ f1(C) @ h + F(loss, C, D, T), energy(loss, C, D, T), loss.scale(C, D))


@gradient.holds
def against_differences(draw: Draw) -> None:
    """Against central differences of $F$, exact for a quadratic, and the four-index gradient."""
    loss, C, D, T, X = _instance(draw)
    G, scale = half_gradient(loss, C, D, T) + half_gradient(loss, C.T, D.T, T), loss.scale(C, D)
    require.close((G * X).sum(), (F(loss, C, D, T + X) - F(loss, C, D, T - X)) / 2, scale)
    require.close(along_rows(G), along_rows(energy_gradient(loss, C, D, T)), scale)


@gradient.needs("symmetry, for the short form", **EXAMPLE | {"D": matrix("1 2; 0 3")})
def asymmetric_target(C: np.ndarray, D: np.ndarray, T: np.ndarray) -> str:
    """The short form is off by more than a constant in each row."""
    error = along_rows(2 * half_gradient(L2, C, D, T) - energy_gradient(L2, C, D, T))
    return require.below(
        0, abs(error).max(), right="the largest error, once each row has lost its first entry"
    )


def _printed_hessian(loss: Loss, C: np.ndarray, D: np.ndarray) -> np.ndarray:
    _, f2, h2 = PRINTED[loss]
    return np.kron(f2(D), np.ones(C.shape, dtype=int)) - np.kron(h2(D), C)


@hessian.holds
def second_differences(draw: Draw) -> None:
    """Against mixed second differences of $F$."""
    loss, C, D, T, X = _instance(draw)
    H, mixed = _printed_hessian(loss, C, D), F(loss, C, D, T + X) - F(loss, C, D, T - X)
    require.close(T.T.ravel() @ (H + H.T) @ X.T.ravel(), mixed / 2, loss.scale(C, D))


@hessian.needs("the factor 2", **EXAMPLE | {"D": matrix("1 0; 0 2")})
def half_the_curvature(C: np.ndarray, D: np.ndarray, T: np.ndarray) -> str:
    """Along $T$, the printed matrix gives half the second difference of $F$."""
    printed = T.T.ravel() @ _printed_hessian(L2, C, D) @ T.T.ravel()
    second_difference = F(L2, C, D, T) + F(L2, C, D, -T)
    return require.below(second_difference, printed, "the second difference", "the printed form")


@line_search.refuted_by(**EXAMPLE, X=matrix("0 .5; 0 .5"))
def printed_curvature(C: np.ndarray, D: np.ndarray, T: np.ndarray, X: np.ndarray) -> str:
    """The printed $a$ differs from the second difference of the four-index sum."""
    terms = F1(L2, D, X) - F1(L2, D, T) - F2(L2, C, D, X) + 2 * half_gradient(L2, C, D, T)
    at_T, at_X, between = energy(L2, C, D, np.array([T, X, (T + X) / 2]))
    printed, true = (terms * (X - T)).sum(), 2 * (at_T + at_X - 2 * between)
    return require.below(true, printed, "the curvature from $T$ to $X$", "the printed $a$")


@line_search.holds_once_corrected
def polynomial_is_the_loss(draw: Draw) -> None:
    r"""Both forms of $a$, and $b$, against the four-index sum at a drawn $\gamma$."""
    (loss, C, D, T, X), gamma = _instance(draw), draw(some.shares)
    step, scale = X - T, loss.scale(C, D)
    a = ((F1(loss, D, X) - F1(loss, D, T) - F2(loss, C, D, X) + F2(loss, C, D, T)) * step).sum()
    b = (half_gradient(loss, C, D, T) * step + half_gradient(loss, C, D, step) * T).sum()
    require.close(((F1(loss, D.T, step) - F2(loss, C, D, step)) * step).sum(), a, scale)
    before, after = energy(loss, C, D, np.array([T, T + gamma * step]))
    require.close(a * gamma**2 + b * gamma, after - before, scale)


@low_rank.refuted_by(A=matrix("1; 2"), B=matrix("1; 1"), T=EXAMPLE["T"])
def printed_factors(A: np.ndarray, B: np.ndarray, T: np.ndarray) -> str:
    """Even where the shapes agree, the printed product is not $F_1$."""
    return require.below(
        F1(KL, B @ B.T, T)[0, 0],
        (T.sum(axis=0) @ A @ A.T)[0],
        "the first entry of $F_1$",
        "that of the printed product",
    )


@low_rank.holds_once_corrected
def factored_products(draw: Draw) -> None:
    """Each factored form against the dense one, for asymmetric positive factors."""
    N, n, r, s = (draw(some.sizes(1, most)) for most in (6, 4, 3, 3))
    (A1, A2), (B1, B2) = draw(some.entries(2, N, r)), 3 + draw(some.entries(2, n, s))
    C, D, T = A1 @ A2.T, B1 @ B2.T, draw(some.couplings(draw(some.weights(N)), n))
    outer1, outer2 = (np.einsum("ka,kb->kab", B, B).reshape(n, -1) for B in (B1, B2))
    scale, q = L2.scale(C, D), T.sum(axis=0)
    require.close(q @ outer1 @ outer2.T, F1(L2, D, T)[0], scale)
    require.close(2 * A1 @ (A2.T @ T @ B2) @ B1.T, F2(L2, C, D, T), scale)
    require.close(q @ B1 @ B2.T, F1(KL, D, T)[0], scale)
    require.close(A1 @ ((A2.T @ T) @ np.log(D).T), F2(KL, C, D, T), scale)


@low_rank.holds_once_corrected
def ranks(draw: Draw) -> None:
    """Singular values past the first $d + 2$ vanish, under every normalisation."""
    d = draw(some.sizes(1, 3))
    Z, name = draw(some.points(8, d)), draw(some.one_of(list(kernels.NORMALIZATIONS)))
    log_K = np.log(kernels.NORMALIZATIONS[name](kernels.gaussian(Z)))
    for M in (kernels.squared_distances(Z), log_K):
        require.close(np.linalg.svdvals(M)[d + 2 :], 0, 1 + require.magnitude(M))


CLAIMS = [decomposition, gradient, hessian, line_search, low_rank]
