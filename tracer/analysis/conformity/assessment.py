"""Everything that the terms ask of a sample of modules."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from tracer.analysis.conformity.choosing import choose
from tracer.analysis.conformity.findings import Conformity
from tracer.analysis.conformity.gates import Specimen, gates
from tracer.analysis.conformity.plausibility import against_label, following
from tracer.analysis.conformity.stabilisation import stabilisation
from tracer.analysis.conformity.terms import Terms
from tracer.analysis.conformity.values import Value
from tracer.analysis.conformity.verdict import judge
from tracer.module import Module


@dataclass
class Measured:
    """A module with its own terms, and its values in their order. Without a stress, all are `before`."""

    module: Module
    terms: Terms
    before: list[Value] = field(default_factory=list)
    after: list[Value] = field(default_factory=list)


def _for_a_gate(values: Sequence[Value]) -> Value | None:
    """A laboratory's last reading is the stabilised one. Outdoors, the last curve of a day is the worst."""
    if not values:
        return None
    return values[-1] if values[-1].is_fit and not values[-1].far else choose(values).value


def _doubted(measured: Measured) -> Measured:
    before = [against_label(value, measured.terms) for value in measured.before]
    after = [following(against_label(value, measured.terms), before) for value in measured.after]
    return replace(measured, before=before, after=after)


def assess(sample: Sequence[Measured], terms: Terms, notes: Sequence[str] = ()) -> Conformity:
    sample = [_doubted(own) for own in sample]
    verdicts = [judge(own.module.name, own.after or own.before, own.terms) for own in sample]
    settled, gated = [], []
    if terms.asks_for_stabilisation:
        settled = [stabilisation(own.module.name, own.before, own.terms) for own in sample]
    if terms.asks_for_gates:
        specimens = [
            Specimen(
                own.module.name,
                own.terms,
                _for_a_gate(own.before),
                _for_a_gate(own.after),
                bifacial=bool(own.module.bifaciality),
            )
            for own in sample
        ]
        gated = gates(specimens, terms.has_stress)
    said = list(notes)
    if any(verdicts) and (lacking := [own.module.name for own in sample if own.terms.warranty is None]):
        said.append(f"No warranty is known for {', '.join(lacking)}.")
    if any(verdicts) and terms.has_stress:
        said.append("A warranty is judged on the value after the stress, where the module has one.")
    simulated = any(value.simulated for own in sample for value in (*own.before, *own.after))
    return Conformity([verdict for verdict in verdicts if verdict], settled, gated, said, simulated)
