"""What a module delivers at other conditions, as a result."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from tracer._support.record import Record
from tracer._support.rounding import rounded
from tracer._support.summary import Rows, Summarised
from tracer.curve import Curve, Json
from tracer.result import MOST_TELLING, summary_rows

Column = Sequence[float | None]


class IdealPoint(Record):
    """The maximum power point without resistances."""

    imp: float
    vmp: float
    pmp: float


class PowerModel(Record):
    """A fitted power model; its errors are in W."""

    model: str
    parameters: Mapping[str, float]
    rmse: float
    validation_rmse: float | None
    samples: int


class MatrixPoint(Record):
    """`pmp` follows the best power model, and `pmp_diode` the diode model alone."""

    irradiance: float
    temperature: float
    isc: float | None
    voc: float | None
    imp: float | None
    vmp: float | None
    pmp: float | None
    ff: float | None
    pmp_diode: float | None


class AgainstAmbient(Record):
    """Columns over the air temperatures in `ambient`; `temperature` is the module's."""

    thermal_model: str
    wind: float
    ambient: Column
    temperature: Column
    isc: Column
    voc: Column
    imp: Column
    vmp: Column
    pmp: Column
    ff: Column
    iph: Column
    i01: Column
    i02: Column
    rs: Column
    rsh: Column
    efficiency: Column


class Energy(Record):
    """Over a weather series; `irradiation` is in kWh/m²."""

    kwh: float
    irradiation: float
    hours: float


class PerformanceValues(Record):
    """Key points and diode parameters at `irradiance` and `temperature`; `efficiency` is in per cent."""

    module: str | None
    reference: str
    diode_model: str
    irradiance: float
    temperature: float
    simulated: bool
    isc: float | None
    voc: float | None
    imp: float | None
    vmp: float | None
    pmp: float | None
    ff: float | None
    iph: float | None
    i01: float | None
    i02: float | None
    rs: float | None
    rsh: float | None
    efficiency: float | None
    ideal: IdealPoint
    models: Sequence[PowerModel]
    best: str
    diode_rmse: float | None
    matrix: Sequence[MatrixPoint]
    against_ambient: AgainstAmbient
    energy: Energy | None
    notes: Sequence[str]


@dataclass(frozen=True, repr=False)
class Performance(Summarised):
    """`measured` is the latest curve, and `expected` the reference carried to its conditions.

    What `values` holds is an attribute too, such as `pmp` or `energy`.
    """

    values: PerformanceValues
    measured: Curve | None = None
    expected: Curve | None = None

    def to_json(self) -> Json:
        return self.values.to_json()

    def __getattr__(self, name: str) -> Any:
        if name in vars(self).get("values", ()):
            return vars(self)["values"][name]
        raise AttributeError(f"This performance has no {name}.")

    def __dir__(self) -> Iterable[str]:
        return [*super().__dir__(), *vars(self)["values"]]

    def _summary(self) -> tuple[str, Rows]:
        values = self.values
        subject = f"of {values.module or values.reference} at {values.irradiance:g} W/m², {values.temperature:g} °C"
        if values.simulated:
            subject += " (simulated)"
        energy = [("Energy", rounded(values.energy.kwh, unit="kWh"))] if values.energy else []
        return subject, energy + summary_rows(values, (*MOST_TELLING, "efficiency"))
