"""What was found of each hypothesis, and what follows for each theorem."""

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

# No map gains more over a collapsed one than the attraction that Bound.share divides by. So a
# larger share leaves room for couplings to add more than a hundredth to any map's gain.
_SMALL_SHARE = 0.01


@dataclass(frozen=True, eq=False)
class Finding:
    """Whether one hypothesis is met.

    Attributes:
        holds: True if it is established, False if it is refuted, and otherwise None.
        basis: "known" from the form of the model, "computed" on the data or on a witness, or
            "sampled", if a search found nothing against it. That leaves `holds` at None.
        evidence: The reason, in words.
        witness: The numbers that contradict the hypothesis, under the names that `evidence` uses.
    """

    holds: bool | None
    basis: Literal["known", "computed", "sampled"]
    evidence: str
    witness: Mapping[str, np.ndarray] = field(default_factory=dict)


@dataclass(frozen=True)
class Bound:
    """How far an affinity that is not CPD can take a model from Theorem 3.2 (ii).

    Let C_X + shift I be CPD, and K be the kernel of any map, scaled to a diagonal of 1. Then no
    coupling beats the best permutation by more than `shift * size * mean(-log K)`, on the scale of
    plain reduction. This is the ledger's claim nearly-cpd.

    Attributes:
        shift: A number that makes C_X + shift I CPD.
        least_shift: No smaller number does. It equals `shift` unless the affinity is large.
        size: The number of rows of C_X.
        mass: The sum of C_X.
    """

    shift: float
    least_shift: float
    size: int
    mass: float

    @property
    def share(self) -> float:
        """The bound, over the attraction `mass * mean(-log K)` of the same points in no order."""
        return self.shift * self.size / self.mass

    @property
    def is_small(self) -> bool:
        """Whether that share is at most 1%."""
        return self.share <= _SMALL_SHARE

    def __str__(self) -> str:
        judgement = "small enough to mean something" if self.is_small else "too large to say much"
        text = (
            f"C_X + {self.shift:.3g} I is CPD. So at any map, no coupling beats the best "
            f"permutation by more than {self.shift * self.size:.3g} times the mean of -log K. That "
            f"is {100 * self.share:.3g}% of the attraction that the same points would have in no "
            f"order, which is {judgement}."
        )
        if self.least_shift < self.shift:
            least = self.share * self.least_shift / self.shift
            text += f" A smaller multiple of I may do, but none gives less than {100 * least:.3g}%."
        return text


@dataclass(frozen=True)
class _Result:
    title: str
    hypotheses: tuple[str, ...]


_HYPOTHESES = {
    "symmetric": "The affinity is symmetric",
    "non_negative": "The affinity is not negative",
    "in_domain": "The affinity lies in the domain of the loss",
    "cpd": "The affinity is conditionally positive definite (CPD)",
    "cpd_or_cnd": "The affinity is CPD, or its negative is (CND)",
    "inner_product": "The similarity is the inner product",
    "log_cpd": "The kernel is positive, and its logarithm is CPD",
    "scaling": "The normalisation only scales rows and columns",
    "equivariant": "Reordering the points reorders their similarities",
    "l2": "The loss is L2",
    "kl": "The loss is KL",
    "divergence": "The loss is a divergence",
}
# These are the hypotheses of verification/proofs/Statements.v.
_THEOREMS = {
    "3.2(i)": _Result("Theorem 3.2 (i), spectral methods minimise GW", ("l2", "inner_product")),
    "3.2(ii)": _Result(
        "Theorem 3.2 (ii), neighbour embeddings minimise GW",
        ("kl", "symmetric", "non_negative", "cpd", "log_cpd", "scaling", "equivariant"),
    ),
    "4.1": _Result(
        "Theorem 4.1, the barycenter has a hard optimal coupling", ("l2", "symmetric", "cpd_or_cnd")
    ),
}
_LEMMA = _Result("Lemma C.3, srGW is a divergence", ("divergence", "in_domain"))
_SCOPE = (
    "Theorem 3.2 is about as many prototypes as samples, with equal weights. Theorem 4.1 is about "
    "a free matrix in place of the kernel. No theorem says that a solver finds the optimum."
)


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """Which of the paper's theorems cover a model on some data. Print it to read why.

    Attributes:
        findings: A `Finding` for each of "symmetric", "non_negative", "in_domain", "cpd",
            "cpd_or_cnd", "inner_product", "log_cpd", "scaling", "equivariant", "l2", "kl" and
            "divergence".
        bound: What is left of Theorem 3.2 (ii), if "cpd" is the only hypothesis that fails.
    """

    findings: Mapping[str, Finding]
    bound: Bound | None = None

    @property
    def applies(self) -> dict[str, bool | None]:
        """Whether each theorem applies, under the keys "3.2(i)", "3.2(ii)" and "4.1".

        A value is True if every hypothesis is established, False if one fails, and otherwise None.
        """
        return {name: self._applies(theorem) for name, theorem in _THEOREMS.items()}

    def __repr__(self) -> str:
        parts = [self._describe(result) for result in (*_THEOREMS.values(), _LEMMA)]
        return "\n\n".join([*parts, textwrap.fill(_SCOPE, 100)])

    def _applies(self, result: _Result) -> bool | None:
        answers = {self.findings[name].holds for name in result.hypotheses}
        return False if False in answers else None if None in answers else True

    def _describe(self, result: _Result) -> str:
        applies = self._applies(result)
        verdict = {True: "applies", False: "does not apply", None: "could not be told"}[applies]
        lines = [f"{result.title}: {verdict}."]
        for name in result.hypotheses:
            finding = self.findings[name]
            answer = {True: "yes", False: "NO", None: "?"}[finding.holds]
            untold = finding.holds is None and finding.basis != "sampled"
            basis = "Not told" if untold else finding.basis.capitalize()
            line = f"  {answer:4}{_HYPOTHESES[name]}. {basis}: {finding.evidence}."
            lines.append(textwrap.fill(line, 100, subsequent_indent=" " * 6))
        if self.bound and "cpd" in result.hypotheses:
            unsure = any(self.findings[name].holds is None for name in result.hypotheses)
            proviso = "If the hypotheses marked ? hold, a" if unsure else "A"
            line = f"  {proviso} weaker result applies. {self.bound}"
            lines.append(textwrap.fill(line, 100, subsequent_indent=" " * 2))
        return "\n".join(lines)


def lacks_only_cpd(findings: Mapping[str, Finding]) -> bool:
    """Whether no other hypothesis of Theorem 3.2 (ii) fails."""
    hypotheses = _THEOREMS["3.2(ii)"].hypotheses
    return [name for name in hypotheses if findings[name].holds is False] == ["cpd"]
