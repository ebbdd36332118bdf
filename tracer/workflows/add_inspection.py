"""Record one inspection of a module."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from tracer.analysis.degradation.inspection import InfraredImage, Inspection, Photograph, cell_temperatures, image_of
from tracer.errors import InputError
from tracer.files.readers.photographs import read_photograph
from tracer.files.readers.temperature_matrices import read_temperature_matrix
from tracer.selection import When, day_of
from tracer.services.inspections import checked_inspection, presented
from tracer.services.modules import find_module
from tracer.services.stored_curves import opened
from tracer.store.database import Location
from tracer.store.inspections import add_inspections


def add_inspection(
    module: str,
    *,
    day: When = None,
    grades: Mapping[str, float] | None = None,
    notes: str = "",
    photographs: Sequence[tuple[str, str | Path]] = (),
    cells: Sequence[tuple[float, float]] = (),
    matrices: Sequence[str | Path] = (),
    grid: tuple[int, int] | None = None,
    db: Location = None,
) -> Inspection:
    """`cells` are pairs of the hottest and coldest temperature; `matrices` are camera exports on a `grid` of cells."""
    images = [InfraredImage(hottest=hottest, coldest=coldest) for hottest, coldest in cells]
    for path in matrices:
        if grid is None:
            raise InputError("A temperature matrix needs the cells' rows and columns, such as --grid 9x4.")
        images.append(image_of(cell_temperatures(read_temperature_matrix(Path(path)), *grid)))
    pictures = [Photograph.of(read_photograph(Path(path), kind)) for kind, path in photographs]
    if not (grades or notes or images or pictures):
        raise InputError("There is nothing to record. Give --grade, --note, --photo, --ir or --ir-matrix.")
    inspection = checked_inspection(day_of(day), grades or {}, notes, images)
    with opened(db) as database:
        owner = find_module(module, database)
        add_inspections(database, [(owner, inspection, pictures)])
    named = [Photograph.of({"name": picture.name, "kind": picture.kind}) for picture in pictures]
    return presented(inspection, owner).replace(photographs=named)
