"""The bench file."""

import os
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from drivers import roles
from drivers.addresses import canonical
from drivers.modbus import Register
from drivers.registry import find_driver, models_for
from tracer._support.folders import config_folder, locate
from tracer._support.toml_files import Section, read_toml, validate
from tracer.bench.links import check_links
from tracer.errors import InputError
from tracer.module import Datasheet

Direction = Literal["forward", "reverse", "both"]
Parity = Literal["none", "even", "odd"]


class Calibrated(Section):
    serial: str = ""
    calibrated: date | None = None
    calibration_months: int = Field(12, gt=0)

    @property
    def due(self) -> date | None:
        return self.calibrated + timedelta(days=30.44 * self.calibration_months) if self.calibrated else None


class Limit(Section):
    reading: float = Field(ge=0, lt=0.2)
    offset: float = Field(ge=0)


class InstrumentSpec(Calibrated):
    model: str
    address: str = ""
    adapter: str | None = None  # the Prologix adapter that a GPIB address lies behind
    timeout: float | None = Field(None, gt=0, le=120)
    baud: int | None = Field(None, gt=0)
    data_bits: Literal[7, 8] | None = None
    parity: Parity | None = None
    stop_bits: Literal[1, 2] | None = None
    handshake: Literal["none", "xon-xoff", "rts-cts", "dtr-dsr"] | None = None
    xon_xoff: bool = False
    options: dict[str, Any] = Field(default_factory=dict)  # for drivers from other packages

    @property
    def driver(self) -> Any:
        return find_driver(self.model)

    def behind(self, default: str | None) -> Self:
        """With the bench's adapter, if it is on GPIB and names none. An empty name means a GPIB card."""
        inherits = "adapter" not in self.model_fields_set and self.address.upper().startswith("GPIB")
        adapter = (default if inherits else self.adapter) or None
        return self if adapter == self.adapter else self.model_copy(update={"adapter": adapter})


class SourceSpec(InstrumentSpec):
    max_voltage: float | None = Field(None, gt=0)
    max_current: float | None = Field(None, gt=0)
    terminals: Literal["front", "rear"] | None = None  # of a SourceMeter; the default is what its panel selects
    voltage_accuracy: Limit | None = None
    current_accuracy: Limit | None = None


class MeterSpec(InstrumentSpec):
    range: float | None = Field(None, gt=0)
    accuracy: Limit | None = None
    trigger_edge: Literal["falling", "rising"] = "falling"


class LoggerSpec(InstrumentSpec):
    map: str | None = None
    unit: int = Field(1, ge=0, le=255)
    registers: dict[str, Register] = Field(default_factory=dict)
    values: dict[str, float] = Field(default_factory=dict)


class Position(Section):
    name: str = Field(min_length=1)
    channel: int
    type: str | None = None


class SelectorSpec(InstrumentSpec):
    modules: list[Position] = Field(min_length=1)
    settle: float = Field(0.1, ge=0.01, le=10)


class ShuntSpec(Calibrated):
    resistance: float = Field(gt=0, le=1000)
    tolerance: float = Field(ge=0, le=10)
    max_current: float = Field(gt=0)


class SensorSpec(Calibrated):
    name: str = Field(min_length=1)
    quantity: Literal["irradiance", "temperature", "ambient", "wind", "humidity", "auxiliary"]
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
        light = self.kind in ("thermopile", "reference-cell")
        allowed = {"pt": ("rtd", "ohms", "value"), "thermoc": ("thermocouple", "volts", "value"), "value": ("value",)}
        signals = next((v for k, v in allowed.items() if self.kind.startswith(k)), ("volts",))
        problems = {
            "`sensitivity` in µV per W/m² is missing": light and self.sensitivity is None,
            f"a {self.kind} cannot measure {self.quantity}": light != (self.quantity == "irradiance")
            and self.kind not in ("4-20ma", "value"),
            "`cell_temperature` must name the sensor in the cell": self.kind == "reference-cell"
            and not self.cell_temperature,
            "`cold_junction` must name a sensor": self.signal == "volts"
            and self.kind.startswith("thermocouple")
            and not self.cold_junction,
            "`loop_resistor` in ohm is missing": self.kind == "4-20ma"
            and self.signal == "volts"
            and not self.loop_resistor,
            f"`signal` must be one of {', '.join(signals)}": self.kind != "4-20ma" and self.signal not in signals,
        }
        for problem, found in problems.items():
            if found:
                raise ValueError(f'sensor "{self.name}": {problem}')
        return self


class WiringSpec(Section):
    trigger: bool = False
    lead_resistance: float = Field(0.05, ge=0, le=5)


class SweepDefaults(Section):
    points: int = 300
    duration: float = 1.0
    settle: float = 0.02
    direction: Direction = "forward"


class AgeingStep(Section):
    date: date
    iph: float = Field(1.0, gt=0)
    i01: float = Field(1.0, gt=0)
    i02: float = Field(1.0, gt=0)
    rs: float = Field(1.0, gt=0)
    rsh: float = Field(1.0, gt=0)


class SimulationSpec(Section):
    sky: Literal["steady", "outdoor"] = "steady"
    irradiance: float = Field(1000.0, ge=0, le=2000)
    temperature: float = Field(45.0, ge=-60, le=120)
    ramp: float = 0.0
    cloudiness: float = Field(0.3, ge=0, le=1)
    seed: int = Field(0, ge=0)
    start: datetime | None = None
    datasheet: Datasheet | None = None
    reversed: bool = False
    reply_ending: Literal["cr", "lf", "cr-lf", "lf-cr"] | None = None
    shading: list[float] = Field(default_factory=list)
    ageing: list[AgeingStep] = Field(default_factory=list)


class BenchSpec(Section):
    name: str
    description: str = ""
    module: str | None = None
    simulated: bool = False
    visa_library: str = "@py"
    adapter: str | None = None
    timeout: float = Field(3.0, gt=0, le=120)
    source: SourceSpec
    voltmeter: MeterSpec | None = None
    ammeter: MeterSpec | None = None
    shunt: ShuntSpec | None = None
    selector: SelectorSpec | None = None
    loggers: dict[str, LoggerSpec] = Field(default_factory=dict)
    sensors: list[SensorSpec] = Field(default_factory=list)
    wiring: WiringSpec = WiringSpec()
    sweep: SweepDefaults = SweepDefaults()
    simulation: SimulationSpec | None = None

    @field_validator("source", "voltmeter", "ammeter", "selector", "loggers")
    @classmethod
    def _default_adapter(cls, own: Any, info: Any) -> Any:
        adapter = info.data.get("adapter")
        if isinstance(own, dict):
            return {name: logger.behind(adapter) for name, logger in own.items()}
        return own.behind(adapter) if own else None

    @field_validator("sensors", mode="before")
    @classmethod
    def _sensor_defaults(cls, sensors: Any, info: Any) -> Any:
        if not isinstance(sensors, list):
            return sensors
        loggers = info.data.get("loggers", {})
        return [_with_defaults(sensor, loggers) if isinstance(sensor, dict) else sensor for sensor in sensors]

    @property
    def instruments(self) -> dict[str, InstrumentSpec]:
        own = {"source": self.source, "voltmeter": self.voltmeter, "ammeter": self.ammeter, "selector": self.selector}
        return {**{name: spec for name, spec in own.items() if spec}, **self.loggers}

    @property
    def positions(self) -> dict[str, Position]:
        return {position.name: position for position in self.selector.modules} if self.selector else {}

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        needed = {"source": roles.Source, "voltmeter": roles.Meter, "ammeter": roles.Meter, "selector": roles.Selector}
        if needed.keys() & self.loggers.keys():
            raise ValueError(f"a logger cannot be called {', '.join(needed)}; rename it")
        for name, spec in self.instruments.items():
            role = needed.get(name, roles.Logger)
            if spec.driver is None or not issubclass(spec.driver, role):
                raise ValueError(f'the model of "{name}" is "{spec.model}"; choose from {", ".join(models_for(role))}')
            if isinstance(spec, MeterSpec) and spec.range not in (None, *spec.driver.accuracy):
                raise ValueError(f'"{name}.range" must be one of {", ".join(f"{r:g}" for r in spec.driver.accuracy)}')
        meters = (self.voltmeter, self.ammeter, self.shunt)
        if issubclass(self.source.driver, roles.SourceMeter):
            if any(meters):
                raise ValueError("a SourceMeter measures by itself; remove [voltmeter], [ammeter] and [shunt]")
        elif not all(meters):
            raise ValueError("this source needs [voltmeter], [ammeter] and [shunt]; add what is missing")
        self._check_sensors()
        check_links(self.instruments, self.simulation is not None)
        if self.selector and len({p.channel for p in self.positions.values()}) < len(self.selector.modules):
            raise ValueError("each module of the selector needs a name and a channel of its own")
        return self

    def _check_sensors(self) -> None:
        names = [sensor.name for sensor in self.sensors]
        if len({(s.logger, str(s.channel)) for s in self.sensors}) < len(names) or len(set(names)) < len(names):
            raise ValueError("each sensor needs a name and a channel of its own")
        for sensor in self.sensors:
            references = [
                ("logger", sensor.logger, list(self.loggers)), ("module", sensor.module, list(self.positions)),
                ("cold_junction", sensor.cold_junction, names), ("cell_temperature", sensor.cell_temperature, names),
            ]  # fmt: skip
            if sensor.logger in self.loggers and self.loggers[sensor.logger].model.lower() == "modbus":
                references.append(("channel", str(sensor.channel), list(self.loggers[sensor.logger].registers)))
            for key, value, known in references:
                if value is not None and value not in known:
                    raise ValueError(f'sensor "{sensor.name}" has {key} = "{value}"; choose from: {", ".join(known)}')

    def require_addresses(self) -> None:
        wired = {name: spec.address for name, spec in self.instruments.items() if spec.model.lower() != "manual"}
        if empty := [name for name, address in wired.items() if not address]:
            raise InputError(
                f'Bench "{self.name}" has no address for: {", ".join(empty)}. Fill them in; `tracer bench scan` '
                "lists what is attached. Nothing was switched on."
            )
        meters = [canonical(meter.address, meter.adapter) for meter in (self.voltmeter, self.ammeter) if meter]
        if len(set(meters)) < len(meters):
            raise InputError(f'Bench "{self.name}" gives the voltmeter and the ammeter one address. Correct one.')


def _with_defaults(sensor: dict[str, Any], loggers: dict[str, LoggerSpec]) -> dict[str, Any]:
    """The usual signal for the sensor's kind, and the uncertainties of Piliougine et al. for 1996 or 2017."""
    kind, quantity = str(sensor.get("kind", "")).strip().lower(), sensor.get("quantity")
    logger = loggers.get(str(sensor.get("logger")))
    converts = logger is not None and logger.model.lower() in ("modbus", "manual")
    defaults: dict[str, Any] = {"signal": "value" if kind == "value" else "volts"}
    if kind.startswith(("pt", "thermocouple")):
        defaults["signal"] = "value" if converts else "rtd" if kind[0] == "p" else "thermocouple"
    elif kind == "4-20ma" and converts:
        defaults["signal"] = "value"
    if quantity == "irradiance":
        defaults |= {"uncertainty": 3.0, "logger_uncertainty": 2.3, "drift": 0.5}
    elif quantity in ("temperature", "ambient", "auxiliary"):
        defaults["tolerance"] = {"thermocouple-k": 2.2, "pt100": 0.6, "pt1000": 0.6}.get(kind, 1.0)
        defaults |= {
            "logger_uncertainty": 0.7 if kind[:2] == "pt" else 0.8,
            "back_sheet": float(quantity == "temperature"),
        }
    return defaults | sensor | ({"kind": kind} if kind else {})


def default_bench() -> str:
    own = config_folder() / "bench.toml"
    return os.environ.get("TRACER_BENCH") or (str(own) if own.is_file() else "sim")


def load_bench(name: str | Path | None = None, beside: Path | None = None) -> BenchSpec:
    path = locate("benches", "bench", name or default_bench(), beside)
    data = {"name": path.stem} | read_toml(path)
    loggers = data.get("loggers")
    for logger in loggers.values() if isinstance(loggers, dict) else ():
        if isinstance(logger, dict) and isinstance(logger.get("map"), str) and "registers" not in logger:
            logger |= read_toml(locate("modbus", "register map", logger["map"], path)) | logger
    simulation = data.get("simulation")
    if isinstance(simulation, dict) and isinstance(simulation.get("ageing"), str):
        simulation["ageing"] = read_toml(locate("ageing", "ageing file", simulation["ageing"], path)).get("ageing")
    return validate(BenchSpec, data, path)
