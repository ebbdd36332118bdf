"""What a bench and a campaign say of themselves. Times are ISO strings."""

from collections.abc import Mapping, Sequence

from tracer._support.record import Record
from tracer._support.summary import Rows, Summarised


class InstrumentStatus(Record):
    name: str
    model: str
    address: str
    identity: str | None
    state: str | None
    error: str | None


class BenchStatus(Record):
    """`safe` is None while another process holds the bench, which `busy` then says. `unsafe` is its mark's reason."""

    safe: bool | None
    instruments: Sequence[InstrumentStatus]
    busy: str | None = None
    unsafe: str | None = None


class ScannedResource(Record):
    address: str
    identity: str | None
    models: Sequence[str]  # the drivers that accept the identity
    error: str | None


class CampaignHeartbeat(Record):
    name: str
    alive: bool
    state: str  # running, finished, stopped, dead or unsafe
    unsafe: str | None
    heartbeat: str
    bench: str


class DayCounts(Record):
    measured: int
    skipped: int
    failed: int


class FailedSlot(Record):
    campaign: str
    time: str
    module: str
    day: str
    outcome: str
    reason: str | None
    detail: str | None
    curve_id: int | None


class Alert(Record):
    time: str
    campaign: str
    kind: str
    message: str


class LoggedWeather(Record):
    """In W/m², °C, m/s and %. `temperatures` are the modules', by name."""

    campaign: str
    time: str
    irradiance: float | None
    ambient: float | None
    wind: float | None
    humidity: float | None
    temperatures: Mapping[str, float | None]


class DayEnergy(Record):
    """In J, over the `held` seconds in which the module was held and read."""

    energy: float
    energy_u95: float
    held: float


class HeldEnergy(Record):
    """In J and s, as a whole and by local day. Each of the `logs` is one unbroken hold."""

    energy: float
    energy_u95: float
    held: float
    days: Mapping[str, DayEnergy]
    logs: int
    last_log: int | None
    simulated: bool


class CampaignStatus(Summarised, CampaignHeartbeat):
    """A slot is one module at one time. `last_curve` is the id of the latest curve."""

    slots: int
    measured: int
    skipped: int
    failed: int
    reasons: Mapping[str, int]  # of the slots that were not measured, the most common first
    last_curve: int | None
    last_curve_time: str | None
    simulated: bool
    modules: Sequence[str]
    timezone: str
    days: Mapping[str, DayCounts]
    failures: Sequence[FailedSlot]
    alerts: Sequence[Alert]
    empty_cells: Mapping[str, Sequence[tuple[float, float]]] | None  # of the goal, by module: W/m² and °C
    indoors: bool = False
    between: str = "open"
    # Of its holds, in J and s; None if it holds nothing and never has.
    energy: float | None = None
    energy_u95: float | None = None
    held: float | None = None
    energy_days: Mapping[str, DayEnergy] | None = None
    last_log: int | None = None
    left_on: str | None = None  # a warning, if it died while its source may have been holding

    def _summary(self) -> tuple[str, Rows]:
        rows = [
            ("State", self.state),
            ("Measured", str(self.measured)),
            ("Skipped", str(self.skipped)),
            ("Failed", str(self.failed)),
            ("Bench", self.bench),
            ("Heartbeat", self.heartbeat),
        ]
        if self.energy is not None:
            rows.append(("Energy", f"{self.energy / 3600:.4g} Wh"))
        if self.unsafe:
            rows.insert(1, ("Unsafe", self.unsafe))
        return f"{self.name} (simulated)" if self.simulated else self.name, rows


class PlannedSlot(Record):
    time: str  # local
    module: str
    elevation: float | None  # of the sun, in degrees; None under a lamp


class CampaignPlan(Summarised, Record):
    """`sweeps` are the slots with the sun high enough, and `bytes` is the storage that they need."""

    name: str
    slots: int
    sweeps: int
    until: str
    bytes: int
    next: Sequence[PlannedSlot]
    indoors: bool = False
    warnings: Sequence[str] = ()
    between: str = "open"
    dead_host: str | None = None  # what a hold leaves behind if the computer dies

    def _summary(self) -> tuple[str, Rows]:
        storage = f"{self.bytes / 1e6:.3g} MB"
        rows = [("Slots", str(self.slots)), ("Sweeps", str(self.sweeps)), ("Storage", storage), ("Until", self.until)]
        return self.name, rows
