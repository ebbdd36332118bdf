"""What the standard analysis says of one curve. Each `x_u95` is the 95 % half-width of `x`; None is unknown."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from datetime import datetime
from typing import TYPE_CHECKING, Any, cast

from tracer._support.record import Record
from tracer._support.summary import Rows, Summarised
from tracer.curve import Json
from tracer.quantities import CONDITIONS, QUANTITIES

FIT_PREFIX, STC_PREFIX = "fit_", "stc_"  # of their columns in a flat row
IDENTITY = ("id", "label", "module", "campaign", "time", "simulated", "points")
MOST_TELLING = ("pmp", "isc", "voc", "ff", "imp", "vmp")


def summary_rows(owner: Any, names: Sequence[str]) -> Rows:
    """The error, or else these quantities where they are known; then the flags."""
    if error := getattr(owner, "error", None):
        return [("Error", error)]
    known = [QUANTITIES[name] for name in names if getattr(owner, name, None) is not None]
    rows = [(quantity.label, quantity.text_of(owner)) for quantity in known]
    if flags := getattr(owner, "flags", None):
        rows.append(("Flags", " ".join(flags)))
    return rows


class DiodeFit(Summarised, Record):
    """A diode model's parameters, in A and Ω, for the whole module. `rmse` is in A."""

    model: str
    iph: float | None = None
    iph_u95: float | None = None
    i01: float | None = None
    i01_u95: float | None = None
    i02: float | None = None
    i02_u95: float | None = None
    n1: float | None = None
    n1_u95: float | None = None
    n2: float | None = None
    n2_u95: float | None = None
    rs: float | None = None
    rs_u95: float | None = None
    rsh: float | None = None
    rsh_u95: float | None = None
    rmse: float | None = None
    cells: int | None = None
    flags: Sequence[str] = ()
    error: str | None = None

    def _summary(self) -> tuple[str, Rows]:
        return self.model, summary_rows(self, ("rs", "rsh", "iph", "i01", "i02", "n1", "n2"))


class AtStc(Summarised, Record):
    """Key points at 1000 W/m² and 25 °C. `deviation` is Pmp's from the datasheet, in per cent."""

    procedure: str
    coefficients: str | None = None  # where they came from
    isc: float | None = None
    isc_u95: float | None = None
    voc: float | None = None
    voc_u95: float | None = None
    imp: float | None = None
    imp_u95: float | None = None
    vmp: float | None = None
    vmp_u95: float | None = None
    pmp: float | None = None
    pmp_u95: float | None = None
    ff: float | None = None
    ff_u95: float | None = None
    deviation: float | None = None
    deviation_u95: float | None = None
    pmp_bnpi: float | None = None  # of a bifacial module, with 135 W/m² on its rear too
    pmp_bnpi_u95: float | None = None
    flags: Sequence[str] = ()

    def _summary(self) -> tuple[str, Rows]:
        return f"by procedure {self.procedure}", summary_rows(self, MOST_TELLING)


def _part(row: Mapping[str, Any], prefix: str) -> Json:
    return {name.removeprefix(prefix): value for name, value in row.items() if name.startswith(prefix)}


@dataclass(frozen=True, repr=False)
class Result(Summarised):
    """One curve's key points, in A, V, W and Ω, with FF as a fraction; its conditions are in W/m² and °C.

    `irradiance` is what the front sensor read, and `effective_irradiance` the light that the cells used.
    With an area, `efficiency` is in per cent and `jsc` in A/m².
    Both curves of a forward and reverse pair have `hysteresis_index`: (reverse − forward) / reverse of Pmp, a fraction.

    `excluded` says why a stored curve is out of every verdict, and `note` is what somebody wrote of it.

    What `extra` holds, such as `notes`, `budget` or `truth`, is an attribute too, and a top-level key in JSON.
    `database` names the one that its `id` is of, without any password. It is not in JSON.
    """

    id: int | None = None
    label: str = ""
    module: str | None = None
    campaign: str | None = None
    time: datetime | None = None
    simulated: bool = False
    points: int = 0
    irradiance: float | None = None
    irradiance_u95: float | None = None
    temperature: float | None = None
    temperature_u95: float | None = None
    isc: float | None = None
    isc_u95: float | None = None
    voc: float | None = None
    voc_u95: float | None = None
    imp: float | None = None
    imp_u95: float | None = None
    vmp: float | None = None
    vmp_u95: float | None = None
    pmp: float | None = None
    pmp_u95: float | None = None
    ff: float | None = None
    ff_u95: float | None = None
    rs0: float | None = None
    rs0_u95: float | None = None
    rsh0: float | None = None
    rsh0_u95: float | None = None
    steps: int | None = None
    step_voltages: list[float] = field(default_factory=list)
    flags: list[str] = field(default_factory=list)
    error: str | None = None
    method: str = "emery"
    fit: DiodeFit | None = None
    stc: AtStc | None = None
    extra: Json = field(default_factory=dict)
    conditions: dict[str, float | None] = field(default_factory=dict)  # those that have no field of their own
    database: str | None = field(default=None, compare=False)
    rear_irradiance: float | None = None
    rear_irradiance_u95: float | None = None
    effective_irradiance: float | None = None
    effective_irradiance_u95: float | None = None
    efficiency: float | None = None
    efficiency_u95: float | None = None
    jsc: float | None = None
    jsc_u95: float | None = None
    excluded: str | None = None
    note: str | None = None
    hysteresis_index: float | None = None
    hysteresis_index_u95: float | None = None

    def __post_init__(self) -> None:
        if self.fit is not None:
            object.__setattr__(self, "fit", DiodeFit.of(self.fit))
        if self.stc is not None:
            object.__setattr__(self, "stc", AtStc.of(self.stc))

    @classmethod
    def of(cls, row: Mapping[str, Any] | Record, **more: Any) -> "Result":
        """From a flat row, whose fit and STC columns carry a prefix."""
        row = cast(Mapping[str, Any], row)  # a record is a dictionary too
        given = {name: row[name] for name in _FIELDS if row.get(name) is not None}
        given["conditions"] = {name: row.get(name) for name in _FURTHER_CONDITIONS}
        if row.get(f"{FIT_PREFIX}model"):
            given["fit"] = _part(row, FIT_PREFIX)
        if row.get(f"{STC_PREFIX}procedure"):
            given["stc"] = _part(row, STC_PREFIX)
        given.update(more)
        return cls(**given)

    def value(self, name: str) -> Any:
        """An attribute that is named by a variable, such as a quantity's; None if there is none."""
        return getattr(self, name, None)

    def to_json(self) -> Json:
        flat = {name: getattr(self, name) for name in _FIELDS if name not in ("extra", "conditions")}
        flat["time"] = self.time.isoformat() if self.time else None
        flat["fit"] = self.fit.to_json() if self.fit else None
        flat["stc"] = self.stc.to_json() if self.stc else None
        return flat | self.conditions | self.extra

    def _summary(self) -> tuple[str, Rows]:
        name = f"curve {self.id}" if self.id else self.label
        subject = [name, f"of {self.module}" if self.module else "", "(simulated)" if self.simulated else ""]
        return " ".join(filter(None, subject)), summary_rows(self, (*MOST_TELLING, "efficiency", "jsc", *CONDITIONS))

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            for held in ("conditions", "extra"):
                if name in vars(self).get(held, ()):
                    return vars(self)[held][name]
            raise AttributeError(f"This result has no {name}.")

    def __dir__(self) -> Iterable[str]:
        return [*super().__dir__(), *self.conditions, *self.extra]


_FIELDS = [item.name for item in fields(Result) if item.name != "database"]
_FURTHER_CONDITIONS = [
    column for name in CONDITIONS if name not in _FIELDS for column in (name, QUANTITIES[name].u95_name)
]
