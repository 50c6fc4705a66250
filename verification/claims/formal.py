"""The tie between the proofs and the library: both mean one objective."""

import math
from fractions import Fraction

import numpy as np

from distr import losses
from distr.solvers.objective import Source, Target, objective
from distr.structures import Dense, as_structure
from distr.structures.couplings import Soft
from verification import require
from verification.claim import Claim, Verdict
from verification.exact import matrix
from verification.proofs import coq

agreement = Claim(
    "distr-coq",
    "The proofs are about the objective that the library computes",
    "Ours: verification/proofs, distr.solvers.objective",
    Verdict.HOLDS,
    """On rational cases, Coq's value of the $E_L$ in the formal statements is the library's.""",
    derivation="""No matrix is symmetric, so that an index in the wrong place would show.""",
)

# Each is C_X, C_Z and T. The second has a sample without weight, and an empty prototype.
SOFT = matrix("1 2 0; 4 1 1/2; 0 2 2"), matrix("2 1; 1/2 4"), matrix("1 1; 0 1; 2 1") / 6
HARD = (
    matrix("1 4 2; 0 2 1; 1 1 0"),
    matrix("1 2 4; 4 2 1; 1 1 2"),
    matrix("0 0 1; 0 0 0; 3 0 0") / 4,
)
SIGNED = matrix("1 -2; 3 0"), matrix("-1 1/2; 2 0"), matrix("1 2; 1 0") / 4


def _require_library(value: float | Fraction, loss: losses.Loss, *case: np.ndarray) -> None:
    C_X, C_Z, T = (array.astype(float) for array in case)
    source = Source.of(as_structure(C_X), T.sum(axis=1), loss)
    found = objective(source, Target.of(Dense(C_Z, symmetric=False), loss), Soft(T))
    require.close(found, float(value), 1, tolerance=1e-13)


@agreement.holds
def quadratic() -> str:
    """With $L_2$, on a soft coupling, on a hard one with an empty prototype, and on entries of
    either sign."""
    cases = [SOFT, HARD, SIGNED]
    values = coq.objectives("L2", cases)
    for case, value in zip(cases, values, strict=True):
        _require_library(value, losses.L2, *case)
    return f"both find {', '.join(map(str, values))}"


@agreement.holds
def kullback_leibler() -> str:
    r"""With KL, on entries that are 0 or powers of 2. The loss is then $r + s \log 2$, and Coq
    finds the two fractions by taking for $\log$ first 0 and then the exponent of 2."""
    cases, values = [SOFT, HARD], []
    at_0, at_1 = (coq.objectives(f"KL {log}", cases) for log in ("(fun _ => fraction 0 1)", "log2"))
    for case, r, whole in zip(cases, at_0, at_1, strict=True):
        s = whole - r
        _require_library(r + s * math.log(2), losses.KL, *case)
        values.append(f"{r} {'-' if s < 0 else '+'} {abs(s)} log 2")
    return f"both find {', '.join(values)}"


CLAIMS = [agreement]
