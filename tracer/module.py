"""A module type's datasheet, and one specimen of it."""

import math
from dataclasses import dataclass, field
from datetime import date
from typing import Any, ClassVar

from tracer._support.summary import Rows, Summarised
from tracer.curve import STC_IRRADIANCE, Json
from tracer.errors import InputError
from tracer.module_records import CoefficientRecord, Forecast, RecordKind, ThermalRecord
from tracer.technology import technology_named
from tracer.warranty import Warranty

# Per kelvin, as shares of Isc and Voc. No module's are larger, so a larger one is in another unit.
MAX_ALPHA = 0.003
MAX_BETA = 0.008
MAX_BIFACIALITY = 1.1  # a symmetric cell can measure a little above 1
MAX_TOLERANCE = 25  # per cent
BIFACIALITY_RECORD = "bifaciality"
WARRANTY_RECORD = "warranty"
VERDICT_KEYS = ("warranty", "voc_tolerance", "isc_tolerance", "pmp_bnpi")
AREA_KINDS = ("mask", "total")
MOST_CELL_VOC = 2.7  # V, of three junctions
MOST_CELL_AREA = 0.1  # m², twice the largest wafer


def is_cell_sized(area: Any, volts: Any) -> Any:
    """Whether a device of this area in m² and this voltage can be one cell. Both may be arrays."""
    return (area <= MOST_CELL_AREA) & (volts <= MOST_CELL_VOC)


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
    technology: str | None = None
    bifaciality: float | None = None  # the rear's response as a fraction of the front's
    bifaciality_u95: float | None = None
    origin: str | None = None  # where the values came from
    area_u95: float | None = None
    # PVsyst's diode model, from a PAN file, with `rs` and `rsh`.
    ideality: float | None = None
    ideality_slope: float | None = None  # 1/K
    dark_rsh: float | None = None
    shunt_exponent: float | None = None
    area_kind: str | None = None  # whether `area` is that of a mask's opening, or the total
    # What verdicts are judged against. `tolerance` is how far Pmp may lie below its rating, these two how far above.
    warranty: str | None = None
    voc_tolerance: float | None = None
    isc_tolerance: float | None = None
    pmp_bnpi: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "technology", technology_named(self.technology))
        problem = None
        if min(self.isc, self.voc, self.pmp) <= 0 or self.pmp >= self.isc * self.voc:
            problem = "isc, voc and pmp must be positive, and pmp below isc × voc"
        elif self.cells is not None and self.cells < 1:
            problem = "cells must be at least 1"
        elif self.alpha is not None and abs(self.alpha) > MAX_ALPHA * self.isc:
            problem = "alpha is in A/K, and this looks like %/K or mA/K"
        elif self.beta is not None and not -MAX_BETA * self.voc < self.beta <= 0:
            problem = "beta is in V/K and negative, and this looks like another unit or sign"
        elif self.bifaciality is not None and not 0 <= self.bifaciality <= MAX_BIFACIALITY:
            problem = "bifaciality is a fraction from 0 to 1, such as 0.8 for 80 %"
        elif self.bifaciality_u95 is not None and not 0 <= self.bifaciality_u95 < 1:
            problem = "bifaciality_u95 is a fraction, such as 0.05 for ± 5 %"
        elif self.area_u95 is not None and not 0 <= self.area_u95 < (self.area or math.inf):
            problem = "area_u95 is in m², not negative, and smaller than the area"
        elif self.area_kind not in (None, *AREA_KINDS):
            problem = f'area_kind is "mask" or "total", not "{self.area_kind}"'
        elif not all(0 <= (own or 0) <= MAX_TOLERANCE for own in (self.voc_tolerance, self.isc_tolerance)):
            problem = f"voc_tolerance and isc_tolerance are in per cent, from 0 to {MAX_TOLERANCE}"
        elif self.pmp_bnpi is not None and self.pmp_bnpi < self.pmp:
            problem = "pmp_bnpi is the power in W with light on the rear too, so it is at least pmp"
        if problem:
            raise InputError(f'Datasheet "{self.name}": {problem}.')
        if self.warranty is not None:
            try:
                Warranty.parse(self.warranty)
            except InputError as error:
                raise InputError(f'Datasheet "{self.name}": {error}') from None

    def analysed_values(self) -> Json:
        """What stored results depend on. It lacks the keys that earlier digests lack, so that those still hold."""
        left_out = VERDICT_KEYS if self.area_kind else (*VERDICT_KEYS, "area_kind")
        return {key: value for key, value in vars(self).items() if key not in left_out}


@dataclass(frozen=True, repr=False)
class Module(Summarised):
    """One specimen. `records` holds its latest saved `coefficients`, `thermal` model and `forecast` as JSON."""

    name: str
    datasheet: Datasheet | None = None
    serial: str | None = None
    installed: date | None = None
    records: dict[str, Json] = field(default_factory=dict)
    # Of a datasheet that was just read: its file's absolute path, or the name that it is shipped or listed under.
    datasheet_source: str | None = field(default=None, compare=False)

    @property
    def cells(self) -> int | None:
        return self.datasheet.cells if self.datasheet else None

    @property
    def is_cell(self) -> bool:
        """By its datasheet: one cell, or without a count, no more voltage than a cell gives."""
        sheet = self.datasheet
        return sheet is not None and (sheet.cells == 1 if sheet.cells else sheet.voc <= MOST_CELL_VOC)

    @property
    def technology(self) -> str | None:
        return self.datasheet.technology if self.datasheet else None

    @property
    def bifaciality(self) -> float | None:
        """The measured one if that was saved, else the datasheet's."""
        return self._of_the_rear("bifaciality")

    @property
    def bifaciality_u95(self) -> float | None:
        return self._of_the_rear("bifaciality_u95")

    def _of_the_rear(self, name: str) -> float | None:
        saved = self.records.get(BIFACIALITY_RECORD)
        return saved.get(name) if saved else getattr(self.datasheet, name, None)

    @property
    def warranty(self) -> str | None:
        """The one that was saved with the module, else the datasheet's."""
        saved: str | None = self.records.get(WARRANTY_RECORD, {}).get("warranty")
        return saved or (self.datasheet.warranty if self.datasheet else None)

    @property
    def area_u95(self) -> float | None:
        return self.datasheet.area_u95 if self.datasheet else None

    @property
    def area(self) -> float | None:
        sheet = self.datasheet
        if sheet is None:
            return None
        if sheet.area or not sheet.efficiency:
            return sheet.area or None
        return sheet.pmp / (STC_IRRADIANCE / 100 * sheet.efficiency)

    @property
    def coefficients(self) -> CoefficientRecord | None:
        saved = self.records.get(RecordKind.COEFFICIENTS)
        return CoefficientRecord.of(saved) if saved else None

    @property
    def thermal(self) -> ThermalRecord | None:
        saved = self.records.get(RecordKind.THERMAL)
        return ThermalRecord.of(saved) if saved else None

    @property
    def forecast(self) -> Forecast | None:
        saved = self.records.get(RecordKind.FORECAST)
        return Forecast.of(saved) if saved else None

    def _summary(self) -> tuple[str, Rows]:
        facts = [
            ("Type", self.datasheet.name if self.datasheet else None),
            ("Serial", self.serial),
            ("Installed", self.installed.isoformat() if self.installed else None),
            ("Saved", " ".join(self.records)),
        ]
        return self.name, [(label, text) for label, text in facts if text]
