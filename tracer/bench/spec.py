"""The bench file."""

import os
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from drivers import roles
from drivers.addresses import canonical
from drivers.registry import models_for
from tracer._support.folders import config_folder, locate
from tracer._support.toml_files import Section, read_toml, validate
from tracer.bench.instrument_specs import (
    InstrumentSpec,
    LightMeterSpec,
    LoggerSpec,
    MeterSpec,
    Position,
    SelectorSpec,
    ShuntSpec,
    ShutterSpec,
    SourceSpec,
)
from tracer.bench.links import check_links
from tracer.bench.sensor_spec import SensorSpec, with_defaults
from tracer.bench.simulation_spec import SimulationSpec
from tracer.errors import InputError

Direction = Literal["forward", "reverse", "both"]
ROLES = {"source": roles.Source, "voltmeter": roles.Meter, "ammeter": roles.Meter, "selector": roles.Selector}


class WiringSpec(Section):
    trigger: bool = False
    lead_resistance: float = Field(0.05, ge=0, le=5)


class SweepDefaults(Section):
    points: int = 300
    duration: float = 1.0
    settle: float = 0.02
    direction: Direction = "forward"
    soak: float = Field(0.0, ge=0, le=3600)
    with_dark: bool = False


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
    lightmeter: LightMeterSpec | None = None
    shunt: ShuntSpec | None = None
    selector: SelectorSpec | None = None
    loggers: dict[str, LoggerSpec] = Field(default_factory=dict)
    sensors: list[SensorSpec] = Field(default_factory=list)
    wiring: WiringSpec = WiringSpec()
    sweep: SweepDefaults = SweepDefaults()
    simulation: SimulationSpec | None = None
    shutter: ShutterSpec | None = None
    light_source: str | None = None

    @field_validator("source", "voltmeter", "ammeter", "lightmeter", "selector", "loggers", "shutter")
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
        return [with_defaults(sensor, loggers) if isinstance(sensor, dict) else sensor for sensor in sensors]

    @property
    def instruments(self) -> dict[str, InstrumentSpec]:
        own = {"source": self.source, "voltmeter": self.voltmeter, "ammeter": self.ammeter, "selector": self.selector}
        light = {"lightmeter": self.lightmeter, "shutter": self.shutter}
        return {**{name: spec for name, spec in (*own.items(), *light.items()) if spec}, **self.loggers}

    @property
    def has_load(self) -> bool:
        return issubclass(self.source.driver, roles.Load)

    @property
    def positions(self) -> dict[str, Position]:
        return {position.name: position for position in self.selector.modules} if self.selector else {}

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        self._check_models()
        self._check_meters()
        self._check_sensors()
        self._check_lightmeter()
        self._check_shutter()
        check_links(self.instruments, self.simulation is not None)
        channels = {position.channel for position in self.positions.values()}
        if self.selector and len(channels) < len(self.selector.modules):
            raise ValueError("each module of the selector needs a name and a channel of its own")
        return self

    def _check_models(self) -> None:
        # A logger may be called so on a bench without that meter.
        taken = ROLES | ({"lightmeter": roles.Meter} if self.lightmeter else {})
        taken |= {"shutter": roles.Shutter} if self.shutter else {}
        if taken.keys() & self.loggers.keys():
            raise ValueError(f"a logger cannot be called {', '.join(taken)}; rename it")
        for name, spec in self.instruments.items():
            role = taken.get(name, roles.Logger)
            if spec.driver is None or not issubclass(spec.driver, role):
                raise ValueError(f'the model of "{name}" is "{spec.model}"; choose from {", ".join(models_for(role))}')
            if isinstance(spec, MeterSpec) and spec.range not in (None, *spec.driver.accuracy):
                raise ValueError(f'"{name}.range" must be one of {", ".join(f"{r:g}" for r in spec.driver.accuracy)}')

    def _check_meters(self) -> None:
        meters = (self.voltmeter, self.ammeter, self.shunt)
        if not self.has_load and (self.source.max_power or self.source.remote_sense is not None):
            raise ValueError("`max_power` and `remote_sense` are for an electronic load; remove them from [source]")
        if self.has_load:
            if any(meters) and not all(meters):
                raise ValueError("a load is read by itself, or by [voltmeter], [ammeter] and [shunt]; give all or none")
            if not (any(meters) or self.source.senses_remotely or "lead_resistance" in self.wiring.model_fields_set):
                raise ValueError("without sense leads or meters, curves need `lead_resistance` in [wiring]; measure it")
            if self.wiring.trigger:
                raise ValueError("a load has no trigger output; remove `trigger` from [wiring]")
        elif issubclass(self.source.driver, roles.SourceMeter):
            if any(meters):
                raise ValueError("a SourceMeter measures by itself; remove [voltmeter], [ammeter] and [shunt]")
        elif not all(meters):
            raise ValueError("this source needs [voltmeter], [ammeter] and [shunt]; add what is missing")

    def _check_sensors(self) -> None:
        names = [sensor.name for sensor in self.sensors]
        channels = {(sensor.logger, str(sensor.channel)) for sensor in self.sensors}
        if len(channels) < len(names) or len(set(names)) < len(names):
            raise ValueError("each sensor needs a name and a channel of its own")
        for sensor in self.sensors:
            references = [
                ("logger", sensor.logger, list(self.loggers)),
                ("module", sensor.module, list(self.positions)),
                ("cold_junction", sensor.cold_junction, names),
                ("cell_temperature", sensor.cell_temperature, names),
            ]
            logger = self.loggers.get(sensor.logger)
            if logger and logger.is_modbus:
                references.append(("channel", str(sensor.channel), list(logger.registers)))
            for key, value, known in references:
                if value is not None and value not in known:
                    raise ValueError(f'sensor "{sensor.name}" has {key} = "{value}"; choose from: {", ".join(known)}')

    def _check_lightmeter(self) -> None:
        if self.lightmeter is None:
            return
        driver = self.source.driver
        if issubclass(driver, roles.SourceMeter) and not issubclass(driver, roles.ListSourceMeter):
            raise ValueError("this source cannot go point by point, as [lightmeter] needs; remove that section")
        wanted = ("reference-cell", "irradiance", None)
        cells = [own.name for own in self.sensors if (own.kind, own.quantity, own.module) == wanted]
        if self.lightmeter.sensor not in cells:
            remedy = f"choose from: {', '.join(cells)}" if cells else "add one to [[sensors]]"
            raise ValueError(
                f'"lightmeter.sensor" is "{self.lightmeter.sensor}", which is no reference cell for the irradiance '
                f"of the whole bench; {remedy}"
            )

    def _check_shutter(self) -> None:
        if self.shutter is None or self.shutter.line is None:
            return
        driver = self.source.driver
        count = driver.digital_lines if issubclass(driver, roles.DigitalOutputs) else 0
        if not count:
            raise ValueError(f'the {driver.title} has no digital lines for a shutter; use model = "sc10" in [shutter]')
        if not 1 <= self.shutter.line <= count:
            raise ValueError(f'"shutter.line" is {self.shutter.line}, but the {driver.title} has lines 1 to {count}')

    def require_addresses(self) -> None:
        wired = {name: spec.address for name, spec in self.instruments.items() if spec.has_link}
        if empty := [name for name, address in wired.items() if not address]:
            raise InputError(
                f'Bench "{self.name}" has no address for: {", ".join(empty)}. Fill them in; `tracer bench scan` '
                "lists what is attached. Nothing was switched on."
            )
        meters = [canonical(meter.address, meter.adapter) for meter in (self.voltmeter, self.ammeter) if meter]
        if len(set(meters)) < len(meters):
            raise InputError(f'Bench "{self.name}" gives the voltmeter and the ammeter one address. Correct one.')
        if self.lightmeter and canonical(self.lightmeter.address, self.lightmeter.adapter) in meters:
            raise InputError(f'Bench "{self.name}" gives the lightmeter the address of another meter. Correct one.')


def default_bench() -> str:
    own = config_folder() / "bench.toml"
    return os.environ.get("TRACER_BENCH") or (str(own) if own.is_file() else "sim")


def _add_register_map(logger: Any, bench_file: Path) -> None:
    """The logger's own keys overrule its map's."""
    if isinstance(logger, dict) and isinstance(logger.get("map"), str) and "registers" not in logger:
        logger |= read_toml(locate("modbus", "register map", logger["map"], bench_file)) | logger


def _find_datasheet_beside(position: Any, bench_file: Path) -> None:
    """A file beside the bench file goes before a namesake in the current folder, whose ratings may be others."""
    if isinstance(position, dict) and isinstance(position.get("type"), str):
        beside = bench_file.parent / position["type"]
        if os.path.isfile(beside):  # noqa: PTH113 (a type may be a name that no path can have)
            position["type"] = str(beside)


def load_bench(name: str | Path | None = None, beside: Path | None = None) -> BenchSpec:
    path = locate("benches", "bench", name or default_bench(), beside)
    data = {"name": path.stem} | read_toml(path)
    loggers = data.get("loggers")
    if isinstance(loggers, dict):
        for logger in loggers.values():
            _add_register_map(logger, path)
    selector = data.get("selector")
    if isinstance(selector, dict) and isinstance(selector.get("modules"), list):
        for position in selector["modules"]:
            _find_datasheet_beside(position, path)
    simulation = data.get("simulation")
    if isinstance(simulation, dict) and isinstance(simulation.get("ageing"), str):
        simulation["ageing"] = read_toml(locate("ageing", "ageing file", simulation["ageing"], path)).get("ageing")
    return validate(BenchSpec, data, path)
