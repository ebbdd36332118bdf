"""The campaign file."""

import os
import re
from datetime import date, tzinfo
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from tracer._support.folders import locate
from tracer._support.toml_files import Section, read_toml, validate
from tracer.bench.plan import SweepPlan, plan_for, sweep_seconds
from tracer.bench.ratings import DARK_IRRADIANCE
from tracer.bench.spec import BenchSpec, Direction, load_bench
from tracer.campaign.indoors import check_place
from tracer.errors import InputError
from tracer.files.options import check_limits, time_zone
from tracer.services.typed_conditions import MOST_IRRADIANCE, with_conditions

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
ByModule = float | dict[str, float] | None  # one number for all modules, or a table by their names
A_R_RANGE = (0.05, 0.5)  # from coated glass to a dusty module, with room to spare
NAME = re.compile(r"\w[\w .-]{0,79}")
FIRST_YEAR = 1971  # times count from 1970, and a local day may begin before that
SET_UP_SECONDS = 1.0  # of a turn, besides the sweep itself
ADVICE_MARGIN = 1.01  # so that the advised interval is enough after rounding


class Site(Section):
    latitude: float = Field(ge=-90, le=90)
    longitude: float = Field(ge=-180, le=180)
    timezone: str
    altitude: float = Field(0.0, ge=-500, le=9000)
    tilt: float = Field(30.0, ge=0, le=90)
    azimuth: float = Field(180.0, ge=0, le=360)

    @property
    def zone(self) -> tzinfo:
        return time_zone(self.timezone)

    @property
    def is_oriented(self) -> bool:
        """The default tilt and azimuth do for the clear-sky test, but give no angle of incidence."""
        return {"tilt", "azimuth"} <= self.model_fields_set


class Lamp(Section):
    """Stands in the place of a site. `timezone` says where a day begins, and `irradiance` stands for a sensor."""

    timezone: str = "UTC"
    irradiance: float | None = Field(None, ge=DARK_IRRADIANCE, le=MOST_IRRADIANCE)

    @property
    def zone(self) -> tzinfo:
        return time_zone(self.timezone)


class Schedule(Section):
    every_minutes: float = Field(gt=0, le=1440)
    window: Literal["daylight", "noon", "always"] = "daylight"
    noon_minutes: float = Field(60.0, gt=0, le=720)
    min_elevation: float | None = Field(None, ge=-10, le=90)
    weekdays: list[Weekday] = Field(default_factory=list)
    dates: list[date] = Field(default_factory=list)
    yearly: str | None = None
    yearly_days: int = Field(14, ge=1, le=180)
    attempts: int = Field(3, ge=1, le=20)
    weather_minutes: float = Field(5.0, ge=0.05, le=1440)

    @model_validator(mode="after")
    def _yearly_is_a_day(self) -> Self:
        try:
            date.fromisoformat(f"2001-{self.yearly or '01-01'}")
        except ValueError:
            raise ValueError('`yearly` is a month and a day of every year, such as "06-21"') from None
        return self

    def sun_is_high_enough(self, elevation: float | None) -> bool:
        return self.min_elevation is None or elevation is None or elevation >= self.min_elevation


class Near(Section):
    irradiance: float = Field(gt=0)
    temperature: float
    irradiance_within: float = Field(50.0, gt=0)
    temperature_within: float = Field(5.0, gt=0)


class Conditions(Section):
    min_irradiance: float | None = Field(None, ge=0)
    stable_seconds: float = Field(0.0, ge=0, le=600)
    stable_percent: float = Field(1.0, gt=0)
    clear_sky: float | None = Field(None, gt=0, le=1.5)
    max_wind: float | None = Field(None, ge=0)
    temperature: tuple[float, float] | None = None
    near: Near | None = None

    @property
    def sensors(self) -> dict[str, str]:
        """The quantity that each condition in use needs."""
        needs = dict.fromkeys(("min_irradiance", "stable_seconds", "clear_sky"), "irradiance")
        needs |= {"max_wind": "wind", "temperature": "temperature", "near": "temperature"}
        return {key: quantity for key, quantity in needs.items() if getattr(self, key)}


class Goal(Section):
    irradiances: list[float] = Field([100, 200, 400, 600, 800, 1000, 1100], min_length=1)
    temperatures: list[float] = Field([15, 25, 50, 75], min_length=1)
    irradiance_percent: float = Field(10.0, gt=0)
    temperature_within: float = Field(5.0, gt=0)
    only_empty: bool = False


class Light(Section):
    spectral_factor: ByModule = None
    spectral_factor_u95: ByModule = None
    a_r: ByModule = None
    a_r_u95: ByModule = None
    sensor: Literal["pyranometer", "reference-cell"] | None = None


def of_module(stated: ByModule, module: str) -> float | None:
    return stated.get(module) if isinstance(stated, dict) else stated


class Alerts(Section):
    webhook: str | None = None
    failures: int = Field(3, ge=1)
    min_free_mb: float = Field(500.0, ge=0)
    power_drop_percent: float = Field(15.0, gt=0, lt=100)
    skipped_days: float = Field(3.0, gt=0)


class Backup(Section):
    folder: str = Field(min_length=1)
    every_hours: float = Field(24.0, gt=0)
    keep: int = Field(7, ge=1)


class HoldSettings(Section):
    every_seconds: float | None = Field(None, ge=0.25, le=3600)
    min_irradiance: float = Field(10.0, ge=0, le=MOST_IRRADIANCE)


class SweepChanges(Section):
    points: int | None = None
    duration: float | None = None
    settle: float | None = None
    direction: Direction | None = None
    soak: float | None = None


class CampaignSpec(Section):
    name: str
    description: str = ""
    bench: str
    modules: list[str] = Field(min_length=1)
    start: date
    end: date | None = None
    site: Site | None = None
    schedule: Schedule
    conditions: Conditions = Conditions()
    sweep: SweepChanges = SweepChanges()
    light: Light = Light()
    goal: Goal | None = None
    alerts: Alerts = Alerts()
    backup: Backup | None = None
    lamp: Lamp | None = None
    between: Literal["open", "mpp", "short"] = "open"
    hold: HoldSettings = HoldSettings()

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if not NAME.fullmatch(self.name):
            raise ValueError('"name" has letters, digits, spaces, dots, dashes and underscores only; rename it')
        if self.end is not None and self.end < self.start:
            raise ValueError('"end" is before "start"; swap them')
        if self.site and self.lamp:
            raise ValueError("[site] is for outdoors and [lamp] for indoors; remove one")
        if self.start.year < FIRST_YEAR:
            raise ValueError('"start" is before 1970; correct the year')
        if len(set(self.modules)) < len(self.modules):
            raise ValueError('"modules" names one twice; remove it')
        if self.between != "open" and len(self.modules) > 1:
            raise ValueError(
                f'between = "{self.between}" holds a module all the time, and one switched source can hold one module '
                f'only, not {len(self.modules)}; keep one in "modules", give each a bench and a campaign of its own, '
                'or write between = "open"'
            )
        if self.between == "open" and "hold" in self.model_fields_set and "between" not in self.model_fields_set:
            raise ValueError('[hold] does nothing without "between"; add between = "mpp" above the first section')
        if (span := self.conditions.temperature) and span[0] >= span[1]:
            raise ValueError('"conditions.temperature" is [lowest, highest]; swap them')
        if self.alerts.webhook and not re.match("https?://.", self.alerts.webhook):
            raise ValueError('"alerts.webhook" is an http:// or https:// address; correct it')
        return self

    @property
    def place(self) -> Site | Lamp:
        return self.site or self.lamp or Lamp()

    @property
    def turn(self) -> float:
        """Seconds that each module has in a round."""
        return 60 * self.schedule.every_minutes / len(self.modules)

    def plan(self, bench: BenchSpec) -> SweepPlan:
        return plan_for(bench, **self.sweep.model_dump())


def _check_sensors(spec: CampaignSpec, bench: BenchSpec) -> None:
    needs = list(spec.conditions.sensors.items())
    if spec.conditions.near:
        needs.append(("near", "irradiance"))
    if spec.light.a_r:
        needs.append(("a_r", "irradiance"))
    if spec.goal:
        needs += [("goal", "temperature"), ("goal", "irradiance")]
    sensed = {sensor.quantity for sensor in bench.sensors}
    for key, quantity in needs:
        if quantity not in sensed:
            raise InputError(
                f'"{key}" needs a sensor of {quantity}, which bench "{bench.name}" lacks; remove it or add the sensor.'
            )


def _check_light(spec: CampaignSpec) -> None:
    light = spec.light
    for key, stated in light:
        if isinstance(stated, dict) and (unknown := [name for name in stated if name not in spec.modules]):
            raise InputError(f'"light.{key}" has "{unknown[0]}", which is not in "modules"; correct the name.')
    if light.a_r and not (spec.site and spec.site.is_oriented):
        raise InputError('"light.a_r" needs the angle of incidence; state "tilt" and "azimuth" under [site].')
    least, most = A_R_RANGE
    for module in spec.modules:
        factor, a_r = of_module(light.spectral_factor, module), of_module(light.a_r, module)
        if a_r is not None and not least <= a_r <= most:
            raise InputError(f'"light.a_r" is {least:g} to {most:g}, and about 0.16 for plain glass; correct it.')
        if not 0 <= (of_module(light.a_r_u95, module) or 0) <= (a_r or 0):
            raise InputError(f'"light.a_r_u95" is from 0 to the "a_r" of "{module}"; correct it, or state "a_r".')
        u95 = of_module(light.spectral_factor_u95, module)
        if factor is None and u95 is not None:
            raise InputError(f'"light.spectral_factor_u95" has no "spectral_factor" for "{module}"; state one.')
        for key, value in (("spectral_factor", factor), ("spectral_factor_u95", u95)):
            if value is not None:
                check_limits(key, value, f'"light.{key}"')


def _check_turn(spec: CampaignSpec, bench: BenchSpec) -> None:
    plan = spec.plan(bench)
    passes = len(plan.directions) + (1 if plan.with_dark else 0)
    needed = spec.conditions.stable_seconds + plan.soak + sweep_seconds(bench, plan) * passes + SET_UP_SECONDS
    if spec.turn < needed:
        minutes = ADVICE_MARGIN * needed * len(spec.modules) / 60
        raise InputError(
            f'"schedule.every_minutes" leaves each module {spec.turn:.3g} s; make it at least {minutes:.3g}.'
        )


def _check_against(spec: CampaignSpec, bench: BenchSpec) -> None:
    time_zone(spec.place.timezone)
    check_place(spec, bench)
    if bench.selector and (unknown := [name for name in spec.modules if name not in bench.positions]):
        raise InputError(
            f'"modules" has "{unknown[0]}", which is not on the selector; choose from {", ".join(bench.positions)}.'
        )
    if not bench.selector and len(spec.modules) > 1:
        raise InputError(f'"modules" names several, but bench "{bench.name}" has no [selector]; keep one.')
    _check_sensors(spec, bench)
    _check_light(spec)
    _check_turn(spec, bench)
    if bench.simulation and spec.end is None:
        raise InputError('"end" is missing, and on a simulated bench the campaign would never stop; add it.')


def _under_lamp(spec: CampaignSpec, bench: BenchSpec) -> BenchSpec:
    if spec.lamp is None or spec.lamp.irradiance is None:
        return bench
    if spec.between != "open" and spec.lamp.irradiance < spec.hold.min_irradiance:
        raise InputError('"hold.min_irradiance" is above "lamp.irradiance", so nothing would be held; lower it.')
    for sensor in bench.sensors:
        if sensor.quantity == "irradiance" and not bench.loggers[sensor.logger].is_manual:
            raise InputError(f'"lamp.irradiance" stands for a sensor, but the bench has "{sensor.name}"; remove it.')
    return with_conditions(bench, spec.lamp.irradiance, None)


def load_campaign(name: str | Path) -> tuple[CampaignSpec, BenchSpec, Path]:
    path = locate("campaigns", "campaign", name)
    spec = validate(CampaignSpec, {"name": path.stem} | read_toml(path), path)
    try:
        bench = load_bench(spec.bench, path)
        _check_against(spec, bench)
        bench = _under_lamp(spec, bench)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    if spec.backup:
        folder = path.resolve().parent / os.path.expanduser(spec.backup.folder)  # noqa: PTH111 (Path's may raise)
        spec = spec.model_copy(update={"backup": spec.backup.model_copy(update={"folder": str(folder)})})
    return spec, bench, path
