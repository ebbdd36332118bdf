"""The [simulation] section of a bench file."""

from datetime import date, datetime
from typing import Literal

from pydantic import Field

from tracer._support.toml_files import Section
from tracer.module import Datasheet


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
