"""`tracer inspect`."""

import re
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from tracer.cli.options import Common, DayFirst, ModuleName, ModuleNames, ModuleType, Plot, assignments
from tracer.cli.output import finish
from tracer.cli.paths import expanded
from tracer.cli.registering import command, group
from tracer.errors import InputError
from tracer.report.blocks import Text
from tracer.selection import day_of

app = group("Visual grades, notes, photographs and infrared readings.", "tracer inspect add roof-1 --grade T7=2")


Day = Annotated[str | None, Option("--date", metavar="DATE", help="The day of the inspection. Default: today.")]
HOW_TO_ADD = "Name the module; write --ir like 47.7,36.2 and --grid like 9x4."


def _hot_and_cold(text: str) -> tuple[float, float]:
    pair = re.fullmatch(r"(-?\d+\.?\d*)\s*[,/:]\s*(-?\d+\.?\d*)", text)
    if not pair:
        raise InputError(HOW_TO_ADD)
    return float(pair[1]), float(pair[2])


def _rows_and_columns(text: str) -> tuple[int, int]:
    shape = re.fullmatch(r"(\d+)\s*[x×]\s*(\d+)", text, re.IGNORECASE)
    if not shape:
        raise InputError(HOW_TO_ADD)
    return int(shape[1]), int(shape[2])


def _photographs(text: str) -> list[tuple[str, Path]]:
    """From [KIND=]FILE."""
    with_kind = re.fullmatch(r"(\w+)=(.*)", text, re.DOTALL)
    kind, file = with_kind.groups() if with_kind else ("visual", text)
    return [(kind.lower(), Path(found)) for found in expanded(file)]


@command(
    app, "add", 'tracer inspect add roof-1 --grade T7=2,T8=1 --photo el=cracks.png --ir 47.7,36.2 --note "Corroded"'
)
def inspect_add(
    common: Common,
    name: Annotated[str | None, Argument(metavar="MODULE", help="The module that was inspected.")] = None,
    module: ModuleName = None,
    day: Day = None,
    grade: Annotated[
        list[str] | None, Option(metavar="DEFECT=N", help="T1 to T9 (T5a, T5b, T5c), graded 0, 1 or 2.")
    ] = None,
    note: Annotated[str, Option(help="Free text.")] = "",
    photo: Annotated[list[str] | None, Option(metavar="[KIND=]FILE", help="KIND is visual, el, uv or ir.")] = None,
    ir: Annotated[
        list[str] | None, Option(metavar="HOT,COLD", help="Hottest and coldest cell in °C; repeat for a series.")
    ] = None,
    ir_matrix: Annotated[
        list[Path] | None, Option(metavar="FILE", help="A camera's temperature matrix, cropped to the cells.")
    ] = None,
    grid: Annotated[str | None, Option(metavar="ROWSxCOLUMNS", help="The cells in that matrix.")] = None,
) -> None:
    """Record one inspection of a module."""
    from tracer.report.content.inspections import inspection_blocks
    from tracer.workflows.add_inspection import add_inspection

    owner = name or module
    if not owner:
        raise InputError(HOW_TO_ADD)
    found = add_inspection(
        owner,
        day=day_of(day),
        grades=assignments(grade, "--grade"),
        notes=note,
        db=common.db,
        photographs=[own for text in photo or () for own in _photographs(text)],
        cells=[_hot_and_cold(text) for text in ir or ()],
        matrices=ir_matrix or (),
        grid=_rows_and_columns(grid) if grid else None,
    )
    finish(common, found, lambda: inspection_blocks([found]))


@command(app, "import", "tracer inspect import grades.csv")
def inspect_import(
    common: Common,
    file: Annotated[Path, Argument(help="The sheet of inspections.")],
    module: ModuleName = None,
    day: Day = None,
    dayfirst: DayFirst = None,
) -> None:
    """Import a sheet with the columns module, date, and any of T1 to T9, notes, hottest and coldest."""
    from tracer.workflows.import_inspections import import_inspections, sheet_notes

    count = import_inspections(file, module=module, day=day_of(day), dayfirst=dayfirst, db=common.db)
    notes = [Text(note, "note") for note in sheet_notes(file, day_of(day), dayfirst)]
    finish(common, {"imported": count}, lambda: [Text(f"Imported {count} new inspection(s)."), *notes])


@command(app, "list", "tracer inspect list --module roof-1")
def inspect_list(common: Common, module: ModuleNames = None, plot: Plot = None) -> None:
    """Show the recorded inspections; the plot is of their infrared series."""
    from tracer.report.content.inspections import inspection_blocks
    from tracer.services.plot_files import check_plot_path
    from tracer.workflows.list_inspections import list_inspections

    check_plot_path(plot)
    found = list_inspections(module or (), common.db)
    finish(
        common,
        found,
        lambda: inspection_blocks(found) or [Text("No inspection is recorded. Add one with `tracer inspect add`.")],
        plot=plot,
    )


@command(app, "table", "tracer inspect table --type isofoton-i-53")
def inspect_table(common: Common, module: ModuleNames = None, type: ModuleType = None) -> None:
    """Tabulate grades against degradation rates, with rank correlations."""
    from tracer.report.content.inspections import grade_blocks
    from tracer.workflows.grades_against_rates import grades_against_rates

    found = grades_against_rates(module or (), type, common.db)
    finish(common, found, lambda: grade_blocks(found))
