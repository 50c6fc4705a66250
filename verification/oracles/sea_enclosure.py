"""A rigorous enclosure of the symmetric entropic affinity, by Krawczyk's test.

SEA minimises <c, P> over symmetric P whose rows have sum 1 and entropy at least log(perplexity).
Suppose P_ij = exp((mu_i + mu_j - 2 c_ij) / (eps_i + eps_j)) meets all 2N constraints with equality
and every eps_i is positive. Then P minimises a strictly convex Lagrangian, so it is the only SEA.
Krawczyk's test proves that such multipliers exist within a small box.
"""

from fractions import Fraction

import numpy as np
from mpmath import iv

from verification import exact, require


def enclose_sea(
    cost: np.ndarray, perplexity: Fraction, mu: np.ndarray, eps: np.ndarray
) -> np.ndarray:
    """Intervals that contain SEA, given multipliers good to 11 digits. Raises if they are not."""
    cost, entropy = exact.enclose(cost), exact.log(perplexity)
    centre = exact.enclose(np.concatenate([mu, eps]))
    box = centre * iv.mpf([1 - 1e-9, 1 + 1e-9])
    _, residual, _ = _conditions(centre, cost, entropy)
    P, _, jacobian = _conditions(box, cost, entropy)
    inverse = exact.enclose(np.linalg.inv([[float(x.mid) for x in row] for row in jacobian]))
    identity = np.eye(len(box), dtype=object)
    image = centre - inverse @ residual + (identity - inverse @ jacobian) @ (box - centre)
    require.that(
        all(
            outer.a < inner.a and inner.b < outer.b for inner, outer in zip(image, box, strict=True)
        ),
        "Krawczyk's operator maps the box into its interior",
    )
    require.that(all(x > 0 for x in box[len(mu) :]), "every entropy constraint is active")
    return P


def _conditions(
    multipliers: np.ndarray, cost: np.ndarray, entropy: iv.mpf
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """P, the errors of its row sums and entropies, and their Jacobian in (mu, eps)."""
    mu, eps = np.split(multipliers, 2)
    width = eps[:, None] + eps
    log_P = (mu[:, None] + mu - 2 * cost) / width
    P = exact.exp(log_P)
    residual = np.concatenate([P.sum(axis=1) - 1, (P * log_P).sum(axis=1) + np.array(entropy)])

    def spread(A: np.ndarray) -> np.ndarray:  # entry (i, j) depends on multipliers i and j alike
        return A + np.diag(A.sum(axis=1))

    slopes = [P / width, P * (1 + log_P) / width]
    return P, residual, np.block([[spread(S), spread(-S * log_P)] for S in slopes])
