"""A module type's datasheet, and one specimen of it."""

from dataclasses import dataclass, field
from datetime import date
from typing import ClassVar

from tracer.curve import Json
from tracer.errors import InputError


@dataclass(frozen=True)
class Datasheet:
    """Ratings at STC in V, A, W, ohm, m² and F; coefficients per kelvin; tolerance in per cent."""

    __pydantic_config__: ClassVar[Json] = {"extra": "forbid", "allow_inf_nan": False}

    name: str
    isc: float
    voc: float
    pmp: float
    imp: float | None = None
    vmp: float | None = None
    cells: int | None = None
    area: float | None = None
    efficiency: float | None = None
    alpha: float | None = None
    beta: float | None = None
    gamma: float | None = None
    rs: float | None = None
    rsh: float | None = None
    kappa: float | None = None
    noct: float | None = None
    tolerance: float | None = None
    capacitance: float | None = None
    bypass_diodes: int | None = None
    max_reverse_current: float | None = None
    description: str = ""

    def __post_init__(self) -> None:
        problem = None
        if min(self.isc, self.voc, self.pmp) <= 0 or self.pmp >= self.isc * self.voc:
            problem = "isc, voc and pmp must be positive, and pmp below isc × voc"
        elif self.cells is not None and self.cells < 1:
            problem = "cells must be at least 1"
        elif self.alpha is not None and abs(self.alpha) > 0.003 * self.isc:
            problem = "alpha is in A/K, and this looks like %/K or mA/K"
        elif self.beta is not None and not -0.008 * self.voc < self.beta <= 0:
            problem = "beta is in V/K and negative, and this looks like another unit or sign"
        if problem:
            raise InputError(f'Datasheet "{self.name}": {problem}.')


@dataclass(frozen=True)
class Module:
    """One specimen. `records` holds its latest saved coefficients, thermal model and forecast."""

    name: str
    datasheet: Datasheet | None = None
    serial: str | None = None
    installed: date | None = None
    records: dict[str, Json] = field(default_factory=dict)

    @property
    def cells(self) -> int | None:
        return self.datasheet.cells if self.datasheet else None

    @property
    def area(self) -> float | None:
        sheet = self.datasheet
        if sheet is None:
            return None
        return sheet.area or (sheet.pmp / (10 * sheet.efficiency) if sheet.efficiency else None)
