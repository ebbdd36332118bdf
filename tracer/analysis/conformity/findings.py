"""What is found of modules against a warranty, and against the checks of IEC 61215."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import StrEnum

from tracer._support.record import Record
from tracer._support.rounding import rounded
from tracer._support.summary import Rows, Summarised
from tracer.curve import Json

UNCONFIRMED = "The formulae and limits of stabilisation and the gates are unconfirmed against IEC 61215."
STABILISATION, GATE_1, GATE_1_MEAN, GATE_2 = "stabilisation", "gate 1", "gate 1, mean", "gate 2"


class Outcome(StrEnum):
    PASS = "pass"
    FAIL = "fail"
    UNDECIDED = "undecided"

    def __repr__(self) -> str:
        return repr(self.value)


def worst(outcomes: Iterable[Outcome]) -> Outcome:
    """One failure fails all; a pass needs every one to pass."""
    found = set(outcomes)
    if Outcome.FAIL in found:
        return Outcome.FAIL
    return Outcome.PASS if found == {Outcome.PASS} else Outcome.UNDECIDED


class Verdict(Summarised, Record):
    """One module's Pmp at STC against its warranty. Powers are in W, and `age` is in years.

    `judged` says which measurement that is: the stored `curve`, of the ISO `time`. `reasons` say why it is undecided.
    """

    module: str
    outcome: Outcome
    sentence: str
    pmp: float | None
    pmp_u95: float | None
    limit: float | None
    rated: float | None
    age: float | None
    curve: int | None
    time: str | None
    judged: str
    chosen: str  # why that one, if the module has several
    uncertainty: str  # what `pmp_u95` is made of
    specification: str
    rule: str
    reasons: Sequence[str]
    notes: Sequence[str]
    simulated: bool

    def _summary(self) -> tuple[str, Rows]:
        rows = [("Outcome", str(self.outcome)), ("Pmp at STC", rounded(self.pmp, self.pmp_u95, "W"))]
        rows.append(("Limit", rounded(self.limit, unit="W")))
        subject = f"of {self.module}" + (" (simulated)" if self.simulated else "")
        return subject, rows + [("Reason", reason) for reason in self.reasons]


class Check(Summarised, Record):
    """One line of a `test` of IEC 61215: what is `measured` must be at least, or `at_most`, its `limit`.

    `quantity` is pmp, pmp_bnpi, voc, isc, or spread (in per cent). `module` is None for the mean of a sample.
    `basis` gives the figures behind the limit. `confirmed` is False: the rule is unconfirmed against the standard.
    """

    test: str
    module: str | None
    quantity: str
    measured: float | None
    limit: float | None
    at_most: bool
    outcome: Outcome
    basis: str
    reasons: Sequence[str]
    confirmed: bool

    def _summary(self) -> tuple[str, Rows]:
        rows = [("Outcome", str(self.outcome)), (self.quantity, rounded(self.measured)), ("Limit", rounded(self.limit))]
        return f"{self.test} of {self.module or 'the sample'} (unconfirmed against the standard)", rows


@dataclass(frozen=True, repr=False)
class Conformity(Summarised):
    """`verdicts` has one for each module with a warranty. `stabilisation` and `gates` are empty unless asked for."""

    verdicts: list[Verdict] = field(default_factory=list)
    stabilisation: list[Check] = field(default_factory=list)
    gates: list[Check] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    simulated: bool = False

    def __bool__(self) -> bool:
        return bool(self.verdicts or self.stabilisation or self.gates)

    @property
    def outcome(self) -> Outcome:
        """Of everything together."""
        checks = [*self.stabilisation, *self.gates]
        return worst([*(own.outcome for own in self.verdicts), *(own.outcome for own in checks)])

    def to_json(self) -> Json:
        return {
            "outcome": self.outcome,
            "verdicts": [own.to_json() for own in self.verdicts],
            "stabilisation": [own.to_json() for own in self.stabilisation],
            "gates": [own.to_json() for own in self.gates],
            "unconfirmed": UNCONFIRMED if self.stabilisation or self.gates else None,
            "notes": self.notes,
            "simulated": self.simulated,
        }

    def _summary(self) -> tuple[str, Rows]:
        rows = [(own.module, str(own.outcome)) for own in self.verdicts]
        for name, checks in (("Stabilisation", self.stabilisation), ("Gates", self.gates)):
            if checks:
                rows.append((f"{name} (unconfirmed against the standard)", str(worst(own.outcome for own in checks))))
        return "(simulated)" if self.simulated else "", rows
