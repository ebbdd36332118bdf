"""A datasheet as the first measurement of a module."""

from tracer.analysis.translation.coefficients import SYMBOLS
from tracer.analysis.uncertainty.estimates import COVERAGE_FACTOR
from tracer.analysis.uncertainty.type_b import RECTANGULAR
from tracer.curve import STC_IRRADIANCE, STC_TEMPERATURE, KeyPointRow
from tracer.errors import InputError
from tracer.module import Datasheet, Module
from tracer.selection import moment

USUAL_TOLERANCE = 5.0  # per cent
USUAL_IMP_SHARE = 0.93  # of Isc
# No tolerance covers the resistances; these are their 95 % half-widths, as shares.
RESISTANCE_SHARES = {"rs": 0.2, "rsh": 0.6}
_RATINGS = ("isc", "voc", "pmp", "imp", "vmp", "rs", "rsh", "efficiency", *SYMBOLS.values())


def _relative_intervals(sheet: Datasheet) -> dict[str, float]:
    tolerance = USUAL_TOLERANCE if sheet.tolerance is None else sheet.tolerance
    share = COVERAGE_FACTOR * RECTANGULAR * tolerance / 100
    # Modules of one type differ in their current more than in their voltage and shape.
    return {"pmp": share, "isc": share, "efficiency": share, "voc": share / 2, "ff": share / 2, **RESISTANCE_SHARES}


def datasheet_row(module: Module) -> KeyPointRow:
    """The ratings as a baseline on the day of installation, as uncertain as their tolerance."""
    sheet = module.datasheet
    if sheet is None or module.installed is None:
        raise InputError(
            f'The datasheet as a baseline needs the type and the installation date of "{module.name}". '
            "Give them with `tracer module add NAME --type TYPE --installed DATE`."
        )
    values = {name: getattr(sheet, name) for name in _RATINGS if getattr(sheet, name) is not None}
    values["ff"] = sheet.pmp / sheet.isc / sheet.voc
    values.setdefault("vmp", sheet.pmp / (sheet.imp or USUAL_IMP_SHARE * sheet.isc))
    values["imp"] = sheet.pmp / values["vmp"]
    for name, share in _relative_intervals(sheet).items():
        if name in values:
            values[f"{name}_u95"] = share * values[name]
    time = moment(module.installed)
    return KeyPointRow(
        values, STC_IRRADIANCE, STC_TEMPERATURE, time, module.name, sheet.cells, technology=sheet.technology
    )
