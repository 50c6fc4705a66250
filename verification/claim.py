r"""A claim, and the checks that bear on it.

A new one goes in a module of `verification.claims`, and in that module's `CLAIMS`:

    claim = Claim("my-claim", "Title", "Lemma 1", Verdict.HOLDS, r"Then $x^\top C x \geq 0$.")

    @claim.holds
    def on_centred_vectors(draw: Draw) -> None:
        "This sentence appears in the ledger."
        C, x = draw(some.cpd(4)), draw(some.entries(4))
        require.at_most(0, (x - x.mean()) @ C @ (x - x.mean()), require.magnitude(C))

A counterexample must meet the paper's standing assumptions: a symmetric affinity that is
non-negative or a Gram matrix, weights that sum to 1, no more prototypes than samples, and a map of
fewer dimensions than the data.

To prove a claim, state it as `name` in proofs/Statements.v, prove `name_proof`, apply that in an
example `name_instance` in proofs/Instances.v, and give the claim `formal="name"`. Count each new
claim in the table of verdicts in docs/verification.md.
"""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from verification.proofs import coq


class Verdict(StrEnum):
    """The grade of a claim on its best reading. The ledger's first lines give the rule."""

    PROVED = "proved"
    PROVED_CORRECTED = "proved once corrected"
    HOLDS = "holds"
    CORRECTED = "holds once corrected"
    REFUTED = "refuted"
    OPEN = "open"
    REPRODUCES = "reproduces"
    IN_PART = "reproduces in part"
    NOT_REPRODUCED = "does not reproduce"
    NOT_RUN = "not run"


class Role(StrEnum):
    """What a check shows when it passes."""

    PROOF = "proof"  # Coq accepts a proof of the formal statement
    STATEMENT = "statement"  # the claim held on every case
    REFUTATION = "refutation"  # the witness contradicts the claim
    CORRECTION = "correction"  # the corrected claim held on every case
    NECESSITY = "necessity"  # without one hypothesis, the witness contradicts the conclusion
    SEARCH = "search"  # no counter-example turned up, which settles nothing
    OBSERVATION = "observation"  # the runs on the paper's data ended, whatever they showed


Body = Callable[..., Any]


@dataclass(frozen=True)
class Check:
    """A function that raises `Violation` unless what its docstring says is so.

    A function that takes `draw` is a property, run on many cases. It may return a dictionary of
    booleans, and the ledger reports how often each was true. Any other runs once, on `witness`.
    An observation returns such a dictionary too, with an entry for each run on the paper's data.
    """

    role: Role
    body: Body
    hypothesis: str = ""
    witness: dict[str, Any] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.body.__name__

    @property
    def is_property(self) -> bool:
        return "draw" in inspect.signature(self.body).parameters


@dataclass(frozen=True)
class Claim:
    """A statement in our words, with LaTeX between dollar signs. Its methods register checks.

    Attributes:
        place: Where the paper, or this project, makes the claim.
        documented: The verdict that a run is expected to reach.
        reading: What the statement takes from elsewhere in the paper, or from convention.
        correction: The change of a symbol or a term that repairs the statement and keeps its use.
        derivation: Why the statement, its correction or its refutation is right.
        formal: The name of the statement in proofs/Statements.v, if it is proved there. With a
            correction, it is the corrected statement.
        proof: How that proof goes, and its instance.
    """

    id: str
    title: str
    place: str
    documented: Verdict
    statement: str
    reading: str = ""
    correction: str = ""
    derivation: str = ""
    formal: str = ""
    proof: str = ""
    checks: list[Check] = field(default_factory=list)

    def __post_init__(self) -> None:
        def in_coq() -> str:
            return coq.require_proved(self.formal)

        if self.formal and not self.checks:  # a copy has the check already
            in_coq.__doc__ = self.proof
            self._register(Role.PROOF)(in_coq)

    def holds(self, body: Body) -> Body:
        return self._register(Role.STATEMENT)(body)

    def holds_once_corrected(self, body: Body) -> Body:
        return self._register(Role.CORRECTION)(body)

    def observed(self, body: Body) -> Body:
        return self._register(Role.OBSERVATION)(body)

    def shown_by(self, **witness: Any) -> Callable[[Body], Body]:
        return self._register(Role.STATEMENT, **witness)

    def refuted_by(self, **witness: Any) -> Callable[[Body], Body]:
        return self._register(Role.REFUTATION, **witness)

    def needs(self, hypothesis: str, **witness: Any) -> Callable[[Body], Body]:
        return self._register(Role.NECESSITY, hypothesis, **witness)

    def searched(self, without: str = "") -> Callable[[Body], Body]:
        return self._register(Role.SEARCH, without)

    def _register(self, role: Role, hypothesis: str = "", **witness: Any) -> Callable[[Body], Body]:
        def register(body: Body) -> Body:
            self.checks.append(Check(role, body, hypothesis, witness))
            return body

        return register
