"""`tracer report`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from tracer.cli.options import Baseline, Common, Curves, ModuleNames, ModuleType, Reading, Specification
from tracer.cli.output import finish
from tracer.cli.paths import PathKind
from tracer.cli.registering import command, single
from tracer.report.blocks import Text

app = single()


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
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help=".html or .pdf."), PathKind.OUTPUT] = Path(
        "report.html"
    ),
) -> None:
    """Write a report on a curve, a tracking log, a module, a group of modules or a campaign."""
    from tracer.services.finding_curves import Sources
    from tracer.workflows.make_report import make_report

    owner = module[0] if module and curves else None  # without curves, --module chooses what to report on
    sources = Sources(curves or [], options=reading.options(owner), db=common.db, bench=bench)
    make_report(output, sources, modules=module or (), type=type, campaign=campaign, baseline=baseline, db=common.db)
    finish(common, {"file": str(output)}, lambda: [Text(f"Wrote {output}.")])
