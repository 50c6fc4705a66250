"""What was found of each hypothesis, and what follows for each theorem."""

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np


@dataclass(frozen=True, eq=False)
class Finding:
    """Whether one hypothesis is met.

    Attributes:
        holds: None if it could not be told.
        basis: "known" from the form of the model, "computed" on the data or on a witness, or
            "sampled", which means only that a search found nothing against it.
        evidence: The reason, in words.
        witness: The numbers that contradict the hypothesis, under the names that `evidence` uses.
    """

    holds: bool | None
    basis: Literal["known", "computed", "sampled"]
    evidence: str
    witness: Mapping[str, np.ndarray] = field(default_factory=dict)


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
    """

    findings: Mapping[str, Finding]

    @property
    def applies(self) -> dict[str, bool | None]:
        """Whether each theorem applies, under the keys "3.2(i)", "3.2(ii)" and "4.1".

        A value is False if a hypothesis fails, None if one could not be told, and otherwise True.
        A True may rest on findings that were only sampled.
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
        if applies and any(self.findings[name].basis == "sampled" for name in result.hypotheses):
            verdict += ", as far as sampling can show"
        lines = [f"{result.title}: {verdict}."]
        for name in result.hypotheses:
            finding = self.findings[name]
            answer = {True: "yes", False: "NO", None: "?"}[finding.holds]
            basis = "Not told" if finding.holds is None else finding.basis.capitalize()
            line = f"  {answer:4}{_HYPOTHESES[name]}. {basis}: {finding.evidence}."
            lines.append(textwrap.fill(line, 100, subsequent_indent=" " * 6))
        return "\n".join(lines)
