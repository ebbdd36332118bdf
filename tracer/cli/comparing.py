"""degradation, inspect, report and demo."""

import re
from datetime import date
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from tracer.cli.options import (
    Baseline,
    Chosen,
    Common,
    Curves,
    DayFirst,
    ModuleName,
    ModuleNames,
    ModuleType,
    Plot,
    Reading,
    Specification,
    assignments,
    command,
    group,
)
from tracer.cli.output import finish, progress_bar
from tracer.errors import InputError
from tracer.report.blocks import Block, Charts, Heading, Text
from tracer.selection import moment

app = group("", "")
inspect_app = group(
    "Visual grades, notes, photographs and infrared readings.", "tracer inspect add roof-1 --grade T7=2"
)
Day = Annotated[str | None, Option("--date", metavar="DATE", help="Default: today.")]


def _day(text: str | None) -> date | None:
    time = moment(text)
    return time.date() if time else None


@command(app, "degradation", "tracer degradation --module roof-1 --baseline datasheet")
def degradation(
    common: Common,
    chosen: Chosen,
    reading: Reading,
    curves: Curves = None,
    module: ModuleNames = None,
    type: ModuleType = None,
    method: Annotated[str, Option(help="auto, pairwise, yoy or linear.")] = "auto",
    baseline: Baseline = None,
    installed: Annotated[str | None, Option(metavar="DATE", help="The baseline's date, if it has none.")] = None,
    bench: Specification = None,
    plot: Plot = None,
) -> None:
    """How much modules have degraded, why, and whether that is significant.

    It takes stored curves, or files of curves or of key points.
    """
    from tracer.report.content import degradation as about
    from tracer.services.finding_curves import Sources
    from tracer.services.plot_files import check_plot_path
    from tracer.workflows import degradation as compare

    check_plot_path(plot)
    sources = Sources(curves or [], chosen.selection(), reading.options(None), common.db, bench)
    study = compare.degradation(
        module or (), type=type, sources=sources, method=method, baseline=baseline, installed=_day(installed)
    )
    members = study.modules

    def blocks() -> list[Block]:
        if len(members) == 1:
            return [Heading(members[0].module), *about.degradation_blocks(members[0])]
        notes = [Text(note, "note") for note in dict.fromkeys(note for member in members for note in member.notes)]
        return [
            *about.group_blocks(members, study.summary),
            Charts([c for m in members for c in about.overlay_chart(m)]),
            *notes,
        ]

    errors = [f"{name}: {error}" for name, error in study.errors.items()]
    finish(
        common, study.to_json(), blocks, plot=plot, simulated=any(member.simulated for member in members), errors=errors
    )


@command(
    inspect_app,
    "add",
    'tracer inspect add roof-1 --grade T7=2,T8=1 --photo el=cracks.png --ir 47.7,36.2 --note "Corroded"',
)
def inspect_add(
    common: Common,
    name: Annotated[str | None, Argument(metavar="MODULE")] = None,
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
    from tracer.report.content.degradation import inspection_blocks
    from tracer.workflows.inspect import add_inspection

    pairs = [re.fullmatch(r"(-?\d+\.?\d*)\s*[,/:]\s*(-?\d+\.?\d*)", text) for text in ir or ()]
    shape = re.fullmatch(r"(\d+)\s*[x×]\s*(\d+)", grid or "", re.I)
    if not all(pairs) or (grid and not shape) or not (owner := name or module):
        raise InputError("Name the module; write --ir like 47.7,36.2 and --grid like 9x4.")
    kinds = [re.fullmatch(r"(?:(\w+)=)?(.*)", text, re.S) for text in photo or ()]
    found = add_inspection(
        owner, day=_day(day), grades=assignments(grade, "--grade"), notes=note, db=common.db,
        photographs=[((match[1] or "visual").lower(), Path(match[2])) for match in kinds if match],
        cells=[(float(pair[1]), float(pair[2])) for pair in pairs if pair], matrices=ir_matrix or (),
        grid=(int(shape[1]), int(shape[2])) if shape else None,
    )  # fmt: skip
    finish(common, found, lambda: inspection_blocks([found]))


@command(inspect_app, "import", "tracer inspect import grades.csv")
def inspect_import(
    common: Common,
    file: Annotated[Path, Argument()],
    module: ModuleName = None,
    day: Day = None,
    dayfirst: DayFirst = None,
) -> None:
    """Import a sheet with the columns module, date, and any of T1 to T9, notes, hottest and coldest."""
    from tracer.workflows.inspect import import_inspections

    count = import_inspections(file, module=module, day=_day(day), dayfirst=dayfirst, db=common.db)
    finish(common, {"imported": count}, lambda: [Text(f"Imported {count} new inspection(s).")])


@command(inspect_app, "list", "tracer inspect list --module roof-1")
def inspect_list(common: Common, module: ModuleNames = None) -> None:
    """Show the recorded inspections."""
    from tracer.report.content.degradation import inspection_blocks
    from tracer.workflows.inspect import list_inspections

    found = list_inspections(module or (), common.db)
    finish(
        common,
        found,
        lambda: inspection_blocks(found) or [Text("No inspection is recorded. Add one with `tracer inspect add`.")],
    )


@command(inspect_app, "table", "tracer inspect table --type isofoton-i-53")
def inspect_table(common: Common, module: ModuleNames = None, type: ModuleType = None) -> None:
    """Tabulate grades against degradation rates, with rank correlations."""
    from tracer.report.content.degradation import grade_blocks
    from tracer.workflows.inspect import grades_against_rates

    found = grades_against_rates(module or (), type, common.db)
    finish(common, found, lambda: grade_blocks(found))


@command(app, "report", "tracer report --module roof-1 --output roof-1.pdf")
def report(
    common: Common,
    reading: Reading,
    curves: Curves = None,
    module: ModuleNames = None,
    type: ModuleType = None,
    campaign: Annotated[str | None, Option(help="Report on this campaign.")] = None,
    baseline: Baseline = None,
    bench: Specification = None,
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help=".html or .pdf.")] = Path("report.html"),
) -> None:
    """Write a report on a curve, a module, a group of modules or a campaign."""
    from tracer.services.finding_curves import Sources
    from tracer.workflows.make_report import make_report

    sources = Sources(
        curves or [], options=reading.options(module[0] if module and curves else None), db=common.db, bench=bench
    )
    make_report(output, sources, modules=module or (), type=type, campaign=campaign, baseline=baseline, db=common.db)
    finish(common, {"file": str(output)}, lambda: [Text(f"Wrote {output}.")])


@command(app, "demo", "tracer demo --output demo.pdf")
def demo(
    common: Common,
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help=".html or .pdf.")] = Path("demo-report.html"),
) -> None:
    """Repeat a 21-year degradation study on ten simulated modules, in a database of its own."""
    from tracer.workflows import demo as workflow

    with progress_bar("Measuring 1996 to 2017") as advance:
        done = workflow.demo(common.db, output, advance)
    ending = Text(f'The report is {done.report}. Browse the curves with: tracer serve --db "{done.database}"')
    document = done.study.to_json() | {
        "injected": done.injected,
        "database": str(done.database),
        "report": str(done.report),
    }
    finish(common, document, lambda: [*done.blocks, ending], simulated=True)
