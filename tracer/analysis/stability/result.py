"""What the analysis says of one tracking log. Each `x_u95` is the 95 % half-width of `x`; None is unknown."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from datetime import datetime
from typing import NamedTuple

from tracer._support.rounding import rounded
from tracer._support.summary import Rows, Summarised
from tracer.curve import Array, Json
from tracer.snapshot import Snapshot
from tracer.tracking_log import Hold


class Trace(NamedTuple):
    """Values against time in s. A NaN value marks a gap."""

    time: Array
    value: Array


@dataclass(frozen=True)
class Level:
    """The end of one voltage of an asymptotic hold, in s, V, W and per cent a minute."""

    time: float
    voltage: float
    power: float
    drift: float | None
    settled: bool


@dataclass(frozen=True, eq=False)
class Course:
    """What a plot needs of a log, in a size that does not grow with it."""

    held: str  # the name of the trace whose drift was judged
    traces: Mapping[str, Trace]  # thinned, with their extremes
    last: Trace  # the window
    line: Trace | None = None  # fitted to it
    per_light: bool = False  # those two are scaled to the window's mean irradiance
    smoothed: Trace | None = None  # what T80 was read from
    ageing: str | None = None  # the name of the trace that was smoothed
    peak_fit: tuple[Array, Array] | None = None  # voltage and power of an asymptotic hold's fit


@dataclass(frozen=True, repr=False)
class Stability(Summarised):
    """One held device, in W, V, A, J, s, m², W/m² and °C. `efficiency` is in per cent.

    `power`, `voltage`, `current` and the conditions are means over the last `window` seconds.
    `pmp` is given only if the device was held at its maximum power point.
    `drift` and its `limit` are in per cent a minute.

    `t80` and `t95` count from the first reading, by the `rule` that is named. Where one is None and there is a rule,
    the level was not reached, so the time is `longer_than` that many seconds.
    `reference` is what they are shares of, in `reference_unit`.

    `budget` holds standard uncertainties by quantity and source. `course` and `snapshot` are not in JSON.
    """

    id: int | None = None
    label: str = ""
    module: str | None = None
    campaign: str | None = None
    time: datetime | None = None
    simulated: bool = False
    hold: str = Hold.MPP
    points: int = 0
    duration: float | None = None
    window: float | None = None
    pmp: float | None = None
    pmp_u95: float | None = None
    drift: float | None = None
    drift_u95: float | None = None
    limit: float | None = None
    stable: bool = False
    power: float | None = None
    power_u95: float | None = None
    voltage: float | None = None
    voltage_u95: float | None = None
    current: float | None = None
    current_u95: float | None = None
    power_density: float | None = None
    power_density_u95: float | None = None
    current_density: float | None = None
    current_density_u95: float | None = None
    efficiency: float | None = None
    efficiency_u95: float | None = None
    irradiance: float | None = None
    irradiance_u95: float | None = None
    temperature: float | None = None
    temperature_u95: float | None = None
    area: float | None = None
    area_u95: float | None = None
    energy: float | None = None
    energy_u95: float | None = None
    t80: float | None = None
    t95: float | None = None
    longer_than: float | None = None
    rule: str | None = None
    reference: float | None = None
    reference_unit: str | None = None
    levels: list[Level] = field(default_factory=list)
    ended: str | None = None
    bench: str | None = None
    source: str | None = None
    curve_id: int | None = None
    flags: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    error: str | None = None
    budget: dict[str, dict[str, float]] = field(default_factory=dict)
    truth: Mapping[str, float] | None = None
    extra: Json = field(default_factory=dict)  # further top-level keys of the JSON
    course: Course | None = field(default=None, compare=False)
    snapshot: Snapshot | None = field(default=None, compare=False)

    @property
    def name(self) -> str:
        return f"log {self.id}" if self.id else self.label or "log"

    def to_json(self) -> Json:
        entry = {own.name: getattr(self, own.name) for own in fields(self) if own.name not in _NOT_IN_JSON}
        entry["time"] = self.time.isoformat() if self.time else None
        entry["levels"] = [asdict(level) for level in self.levels]
        if self.truth is not None:
            entry["truth"] = dict(self.truth)
        return entry | self.extra

    def _summary(self) -> tuple[str, Rows]:
        subject = [self.name, f"of {self.module}" if self.module else "", "(simulated)" if self.simulated else ""]
        rows = [("Error", self.error)] if self.error else []
        for label, value, u95, unit in (
            ("Pmp", self.pmp, self.pmp_u95, "W"),
            ("Efficiency", self.efficiency, self.efficiency_u95, "%"),
            ("Drift", self.drift, self.drift_u95, "%/min"),
        ):
            if value is not None:
                rows.append((label, rounded(value, u95, unit)))
        rows.append(("Stable", "yes" if self.stable else "no"))
        if self.flags:
            rows.append(("Flags", " ".join(self.flags)))
        return " ".join(filter(None, subject)), rows


_NOT_IN_JSON = ("truth", "extra", "course", "snapshot")
