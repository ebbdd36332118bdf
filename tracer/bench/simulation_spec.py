"""The [simulation] section of a bench file."""

from datetime import date, datetime
from typing import Literal, Self

from pydantic import Field, model_validator

from tracer._support.toml_files import Section
from tracer.module import Datasheet


class AgeingStep(Section):
    date: date
    iph: float = Field(1.0, gt=0)
    i01: float = Field(1.0, gt=0)
    i02: float = Field(1.0, gt=0)
    rs: float = Field(1.0, gt=0)
    rsh: float = Field(1.0, gt=0)


class CellSimulation(Section):
    """What makes a simulated device a perovskite. Shares are fractions; hours of light count at 1000 W/m²."""

    hysteresis: float = Field(0.0, ge=0, le=0.5)
    hysteresis_seconds: float = Field(3.0, gt=0)
    light_soak: float = Field(0.0, ge=0, le=0.3)
    light_soak_seconds: float = Field(15.0, gt=0)
    burn_in: float = Field(0.0, ge=0, lt=1)
    burn_in_hours: float = Field(10.0, gt=0)
    light_ageing: float = Field(0.0, ge=0, le=10)  # a share an hour
    dark_ageing: float = Field(0.0, ge=0, le=10)
    spread: float = Field(0.0, ge=0, le=0.2)
    dead: dict[str, Literal["open", "shorted"]] = Field(default_factory=dict)  # by the module's name


class SimulationSpec(Section):
    sky: Literal["steady", "outdoor", "site"] = "steady"
    irradiance: float = Field(1000.0, ge=0, le=2000)
    temperature: float = Field(45.0, ge=-60, le=120)
    rear_irradiance: float | None = Field(None, ge=0, le=2000)
    albedo: float = Field(0.0, ge=0, le=1)
    a_r: float | None = Field(None, gt=0, le=1)
    ramp: float = 0.0
    ripple: float = Field(0.0, ge=0, le=0.5)
    ripple_period: float = Field(0.7, gt=0)
    cloudiness: float = Field(0.3, ge=0, le=1)
    seed: int = Field(0, ge=0)
    start: datetime | None = None
    datasheet: Datasheet | None = None
    reversed: bool = False
    reply_ending: Literal["cr", "lf", "cr-lf", "lf-cr"] | None = None
    shading: list[float] = Field(default_factory=list)
    ageing: list[AgeingStep] = Field(default_factory=list)
    cells: CellSimulation | None = None
    shutter_open_level: Literal["high", "low"] | None = None  # as really wired; the default is the [shutter]'s

    @model_validator(mode="after")
    def _rear_fits_sky(self) -> Self:
        if self.sky == "outdoor" and self.rear_irradiance is not None:
            raise ValueError("an outdoor sky takes its rear light from `albedo`; remove `rear_irradiance`")
        return self
