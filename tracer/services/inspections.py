"""Check an inspection before it is stored, and present a stored one."""

from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime

from tracer.analysis.degradation.inspection import DEFECTS, InfraredImage, Inspection, thermography
from tracer.errors import InputError
from tracer.module import Module
from tracer.store.rows import InspectionRow

GRADES = (0, 1, 2)
# In °C. A burning cell can be very hot, but a coldest one above 150 is in kelvin.
LOWEST_TEMPERATURE = -60
HIGHEST_TEMPERATURE = 400
HIGHEST_COLDEST = 150


def checked_inspection(
    day: date | None, grades: Mapping[str, float], notes: str, images: Sequence[InfraredImage]
) -> InspectionRow:
    """Of today, unless a day is given."""
    spelling = {defect.lower(): defect for defect in DEFECTS}
    for defect, grade in grades.items():
        if defect.lower() not in spelling or grade not in GRADES:
            raise InputError(
                f"{defect}={grade:g} is no grade. Defects are {', '.join(DEFECTS)}, each graded 0, 1 or 2."
            )
    for image in images:
        in_order = LOWEST_TEMPERATURE < image.coldest <= image.hottest < HIGHEST_TEMPERATURE
        if not in_order or image.coldest > HIGHEST_COLDEST:
            raise InputError("Infrared temperatures are in °C, the hottest cell first and then the coldest.")
    return InspectionRow(
        date=day or datetime.now(UTC).date(),
        grades={spelling[defect.lower()]: int(grade) for defect, grade in grades.items()},
        notes=notes,
        thermography=[image.to_json() for image in images],
    )


def presented(row: InspectionRow, module: Module) -> Inspection:
    """With its infrared images summed up."""
    summary = thermography(row.thermography, module) if row.thermography else None
    return Inspection.of(row.to_json() | {"module": module.name, "date": row.date.isoformat(), "thermography": summary})
