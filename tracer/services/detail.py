"""One curve with all that is known of it."""

from dataclasses import dataclass

from tracer._support.summary import Rows, Summarised
from tracer.analysis.standard import Settings, analyse, budget_of
from tracer.curve import STATED_NUMBERS, Curve, Json, Recording
from tracer.module import Module
from tracer.result import Result
from tracer.snapshot import Snapshot

SHOWN_DETAILS: tuple[str, ...] = ("mode", "direction", "duration", "hysteresis", "truth", "notes", "source")
SHOWN_DETAILS += (*STATED_NUMBERS, "angle_of_incidence", "stated")
SHOWN_DETAILS += ("scan_speed", "dwell", "integration_cycles", "light_source", "soak", "preconditioning")
SHOWN_DETAILS += ("area_kind", "batch")


@dataclass(frozen=True, repr=False)
class Detail(Summarised):
    """A calibrated curve with its result, the bench as it was then, and the module."""

    curve: Curve
    result: Result
    snapshot: Snapshot | None = None
    module: Module | None = None

    def _summary(self) -> tuple[str, Rows]:
        return self.result._summary()


def recording_extras(recording: Recording) -> Json:
    """What a result shows of its recording."""
    details = recording.details.to_json()
    return {"bench": recording.bench} | {name: details[name] for name in SHOWN_DETAILS if name in details}


def budget_for(curve: Curve, method: str) -> Json:
    _, table = analyse([curve], {}, Settings(method))
    return budget_of(table, 0, paper=method == "emery")
