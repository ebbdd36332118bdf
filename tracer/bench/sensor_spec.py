"""A sensor of a bench file, and what is assumed where its keys are left out."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import Field, model_validator

from tracer.bench.instrument_specs import Calibrated, LoggerSpec
from tracer.quantities import QUANTITIES, Role, names_of

LIGHT_UNIT, HEAT_UNIT = QUANTITIES["irradiance"].unit, QUANTITIES["temperature"].unit
# What a sensor can measure. An auxiliary one gives a temperature that only corrects another sensor.
UNITS = {name: QUANTITIES[name].unit for name in names_of(Role.CONDITION, Role.WEATHER)} | {"auxiliary": HEAT_UNIT}
if TYPE_CHECKING:
    SensedQuantity = str
else:
    SensedQuantity = Literal[tuple(UNITS)]

LIGHT_KINDS = ("thermopile", "reference-cell")
PLATINUM_KINDS = ("pt100", "pt1000")
THERMOCOUPLE_KINDS = ("thermocouple-k", "thermocouple-t")
ANY_QUANTITY_KINDS = ("4-20ma", "value")

# The uncertainties of Piliougine et al., for their benches of 1996 and 2017.
LIGHT_DEFAULTS = {"uncertainty": 3.0, "logger_uncertainty": 2.3, "drift": 0.5}
TOLERANCES = {"thermocouple-k": 2.2, "pt100": 0.6, "pt1000": 0.6}  # K
OTHER_TOLERANCE = 1.0  # K
PLATINUM_LOGGER_UNCERTAINTY, OTHER_LOGGER_UNCERTAINTY = 0.7, 0.8  # K
BACK_SHEET_TO_CELL = 1.0  # K


def _signals_of(kind: str) -> tuple[str, ...]:
    """Those that this kind of sensor can be read as, the usual one first."""
    if kind in PLATINUM_KINDS:
        return ("rtd", "ohms", "value")
    if kind in THERMOCOUPLE_KINDS:
        return ("thermocouple", "volts", "value")
    return ("value",) if kind == "value" else ("volts",)


class SensorSpec(Calibrated):
    name: str = Field(min_length=1)
    quantity: SensedQuantity
    kind: Literal[
        "thermopile", "4-20ma", "reference-cell", "pt100", "pt1000", "thermocouple-k", "thermocouple-t", "value"
    ]
    logger: str
    channel: int | str
    signal: Literal["volts", "ohms", "rtd", "thermocouple", "value"]
    module: str | None = None
    sensitivity: float | None = Field(None, gt=0)
    span: tuple[float, float] = (0.0, 1600.0)
    loop_resistor: float | None = Field(None, gt=0)
    alpha: float = Field(0.0005, ge=-0.002, le=0.002)
    cell_temperature: str | None = None
    cold_junction: str | None = None
    gain: float = Field(1.0, gt=0)
    offset: float = 0.0
    uncertainty: float = Field(0.0, ge=0)
    logger_uncertainty: float = Field(0.0, ge=0)
    tolerance: float = Field(0.0, ge=0)
    back_sheet: float = Field(0.0, ge=0)
    drift: float = Field(0.0, ge=0)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if problem := self._problem():
            raise ValueError(f'sensor "{self.name}": {problem}')
        return self

    def _problem(self) -> str | None:
        senses_light = self.kind in LIGHT_KINDS
        if senses_light and self.sensitivity is None:
            return "`sensitivity` in µV per W/m² is missing"
        if self.kind not in ANY_QUANTITY_KINDS and senses_light != (UNITS[self.quantity] == LIGHT_UNIT):
            return f"a {self.kind} cannot measure {self.quantity}"
        if self.kind == "reference-cell" and not self.cell_temperature:
            return "`cell_temperature` must name the sensor in the cell"
        if self.kind in THERMOCOUPLE_KINDS and self.signal == "volts" and not self.cold_junction:
            return "`cold_junction` must name a sensor"
        if self.kind == "4-20ma" and self.signal == "volts" and not self.loop_resistor:
            return "`loop_resistor` in ohm is missing"
        if self.kind != "4-20ma" and self.signal not in _signals_of(self.kind):
            return f"`signal` must be one of {', '.join(_signals_of(self.kind))}"
        return None


def _usual_signal(kind: str, logger: LoggerSpec | None) -> str:
    logger_converts = logger is not None and (logger.is_modbus or logger.is_manual)
    if logger_converts and kind in (*PLATINUM_KINDS, *THERMOCOUPLE_KINDS, "4-20ma"):
        return "value"
    return _signals_of(kind)[0]


def _usual_uncertainties(kind: str, quantity: str) -> dict[str, float]:
    unit = UNITS.get(quantity)
    if unit == LIGHT_UNIT:
        return LIGHT_DEFAULTS
    if unit == HEAT_UNIT:
        return {
            "tolerance": TOLERANCES.get(kind, OTHER_TOLERANCE),
            "logger_uncertainty": PLATINUM_LOGGER_UNCERTAINTY if kind in PLATINUM_KINDS else OTHER_LOGGER_UNCERTAINTY,
            "back_sheet": BACK_SHEET_TO_CELL if quantity == "temperature" else 0.0,
        }
    return {}


def with_defaults(sensor: dict[str, Any], loggers: Mapping[str, LoggerSpec]) -> dict[str, Any]:
    """A sensor's table as it was typed, with the usual signal and uncertainties of its kind."""
    kind = str(sensor.get("kind", "")).strip().lower()
    signal = _usual_signal(kind, loggers.get(str(sensor.get("logger"))))
    completed = {"signal": signal, **_usual_uncertainties(kind, str(sensor.get("quantity"))), **sensor}
    if kind:
        completed["kind"] = kind
    return completed
