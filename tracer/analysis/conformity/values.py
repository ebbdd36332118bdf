"""Values at STC as a verdict needs them: each with what makes it unfit, and whether its interval is complete."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import NamedTuple

from tracer.analysis.standard import Settings, analyse, stc_rows
from tracer.curve import STC_IRRADIANCE, STC_TEMPERATURE, Curve, Json, KeyPointRow
from tracer.flags import Flag, explain
from tracer.module import Module

JUDGED = ("pmp", "voc", "isc", "pmp_bnpi")
BNPI_REAR = 135.0  # W/m²
SAME_IRRADIANCE, SAME_TEMPERATURE = 1.0, 0.1  # W/m² and K; nearer than this, no translation is needed

# Each can move the power by more than its interval allows for.
UNFIT = (
    Flag.AREA_UNKNOWN,
    Flag.BIFACIALITY_UNKNOWN,
    Flag.CALIBRATION_EXPIRED,
    Flag.DAMAGED,
    Flag.DARK,
    Flag.HEADER_MISMATCH,
    Flag.IMPLAUSIBLE_EFFICIENCY,
    Flag.LIGHT_UNCORRECTED,
    Flag.ODD_CURVE,
    Flag.PMP_UNKNOWN,
    Flag.REAR_IRRADIANCE_MISSING,
    Flag.REVERSED_OR_SHUNTED,
    Flag.SEVERAL_BRANCHES,
    Flag.SLOW_HYSTERESIS,
    Flag.STEPPED,
    Flag.TEMPERATURE_ASSUMED,
    Flag.TEMPERATURE_FROM_VOC,
    Flag.TOO_FAST,
    Flag.UNEVEN_TEMPERATURE,
    Flag.UNSTABLE_IRRADIANCE,
)
NO_CONDITIONS = "The irradiance or the temperature is unknown. Give --irradiance and --temperature."
NO_TRANSLATION = "The curve cannot be translated to STC. Give the module's datasheet with --type, or give --cells."
OF_LABORATORY = "the laboratory's"
ROW_ELSEWHERE = "The table's row is not at STC, and only a curve can be translated."


class Interval(NamedTuple):
    """A 95 % half-width, and what it is made of."""

    u95: float
    origin: str


@dataclass(frozen=True)
class Value:
    """One measurement at STC. `complete` says that its intervals hold the instruments' and the sensors' parts."""

    module: str
    label: str
    numbers: Mapping[str, float] = field(default_factory=dict)  # those of JUDGED, each with its `_u95`
    time: datetime | None = None
    curve: int | None = None
    problems: tuple[str, ...] = ()
    complete: bool = False
    tabulated: bool = False
    only_stepped: bool = False  # steps are its one problem
    far: bool = False  # from STC
    simulated: bool = False
    technology: str | None = None

    @property
    def is_fit(self) -> bool:
        return "pmp" in self.numbers and not self.problems

    def interval(self, name: str, laboratory: float | None) -> Interval | None:
        """The full one, with the `laboratory`'s uncertainty in per cent. None if the instruments' part is unknown."""
        own = self.numbers.get(f"{name}_u95", 0.0)
        is_full = self.complete and own > 0
        if laboratory is None:
            origin = "as the table states it" if self.tabulated else "from the instruments, sensors and translation"
            return Interval(own, origin) if is_full else None
        stated = self.numbers[name] * laboratory / 100
        if own > 0 and not is_full:
            return Interval(math.hypot(own, stated), f"{OF_LABORATORY} {laboratory:g} % with the fit and translation")
        if own > stated:
            return Interval(own, f"the measurement's own, which exceeds the laboratory's {laboratory:g} %")
        return Interval(stated, f"{OF_LABORATORY} {laboratory:g} %")


def _numbers(source: Mapping[str, float | None]) -> dict[str, float]:
    names = [name + suffix for name in JUDGED for suffix in ("", "_u95")]
    return {name: value for name in names if (value := source.get(name)) is not None and math.isfinite(value)}


def _is_at_stc(irradiance: float | None, temperature: float | None) -> bool:
    if irradiance is None or temperature is None:
        return False
    return (
        abs(irradiance - STC_IRRADIANCE) <= SAME_IRRADIANCE and abs(temperature - STC_TEMPERATURE) <= SAME_TEMPERATURE
    )


def _of_curve(curve: Curve, row: Json, at_stc: Json | None) -> Value:
    flags = {*row["flags"], *(at_stc["flags"] if at_stc else ())}
    problems = [f"The curve is flagged {flag}. {explain(flag)}" for flag in UNFIT if flag in flags]
    if at_stc is None and _is_at_stc(row["effective_irradiance"], curve.temperature):
        at_stc = row
    if row["error"]:
        problems.append(row["error"])
    elif curve.irradiance is None or curve.temperature is None:
        problems.append(NO_CONDITIONS)
    elif at_stc is None and not flags & {Flag.DARK, Flag.PMP_UNKNOWN}:
        problems.append(NO_TRANSLATION)
    channels = {source.channel for source in curve.sources}
    return Value(
        module=curve.module or "",
        label=f"curve {curve.id}" if curve.id else (f'curve "{curve.label}"' if curve.label else "the curve"),
        numbers=_numbers(at_stc or {}),
        time=curve.time,
        curve=curve.id,
        problems=tuple(problems),
        complete=Flag.FIT_UNCERTAINTY_ONLY not in flags and {"irradiance", "temperature"} <= channels,
        only_stepped=Flag.STEPPED in flags and len(problems) == 1,
        far=Flag.FAR_TRANSLATION in flags,
        simulated=curve.simulated,
        technology=curve.technology,
    )


def curve_values(curves: Sequence[Curve], modules: Mapping[str, Module]) -> list[Value]:
    if not curves:
        return []
    settings = Settings()
    rows, keys = analyse(curves, modules, settings)
    at_stc = stc_rows(curves, keys, modules, settings.method)
    return [_of_curve(curve, rows[index], at_stc.get(index)) for index, curve in enumerate(curves)]


def _of_row(row: KeyPointRow) -> Value:
    numbers = _numbers(row.values)
    if "pmp" not in numbers and {"imp", "vmp"} <= row.values.keys():
        numbers["pmp"] = row.values["imp"] * row.values["vmp"]
    problem = None
    if row.irradiance is None or row.temperature is None:
        problem = f"{NO_CONDITIONS} A table at STC needs --irradiance 1000 --temperature 25."
    elif not _is_at_stc(row.irradiance, row.temperature) or (row.rear_irradiance and not _is_at_bnpi(row)):
        problem = ROW_ELSEWHERE
    elif numbers.get("pmp", 0) <= 0:
        problem = "The table's row states no power."
    elif _is_at_bnpi(row):
        numbers = {name.replace("pmp", "pmp_bnpi"): numbers[name] for name in ("pmp", "pmp_u95") if name in numbers}
    value = Value(row.module or "", "the table's row", time=row.time, technology=row.technology, tabulated=True)
    return replace(value, problems=(problem,)) if problem else replace(value, numbers=numbers, complete=True)


def _is_at_bnpi(row: KeyPointRow) -> bool:
    return abs((row.rear_irradiance or 0) - BNPI_REAR) <= SAME_IRRADIANCE


def row_values(rows: Sequence[KeyPointRow]) -> list[Value]:
    """A module's rows at BNPI join its rows at STC of the same day, in their order."""
    values = [_of_row(row) for row in rows]
    kept = [value for value in values if "pmp_bnpi" not in value.numbers or "pmp" in value.numbers]
    for rear in reversed([value for value in values if "pmp_bnpi" in value.numbers and "pmp" not in value.numbers]):
        for index, front in reversed(list(enumerate(kept))):
            same_day = (front.time and front.time.date()) == (rear.time and rear.time.date())
            if front.module == rear.module and same_day and front.is_fit and "pmp_bnpi" not in front.numbers:
                kept[index] = replace(front, numbers={**front.numbers, **rear.numbers})
                break
        else:
            kept.append(replace(rear, problems=("The table's row is at BNPI, and has no row at STC beside it.",)))
    return kept


def in_order(values: Sequence[Value]) -> list[Value]:
    """By time if each has one; else as they were given."""
    if all(value.time for value in values):
        return sorted(values, key=lambda value: value.time.timestamp() if value.time else 0)
    return list(values)
