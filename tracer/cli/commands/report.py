"""`tracer report`."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from tracer.cli.options import Baseline, Common, Curves, ModuleNames, ModuleType, Reading, Specification
from tracer.cli.output import finish, progress_bar, warn
from tracer.cli.paths import PathKind
from tracer.cli.registering import command, single
from tracer.cli.verdict_options import Judging
from tracer.report.blocks import Block, Text

if TYPE_CHECKING:
    from tracer.services.issuing import IssuedReport

app = single()
OPTION_FOR = {
    "customer": "--customer",
    "state of the item": "--state",
    "date of receipt": "--received",
    "date of test": "--tested",
    "place of test": "--place",
}


@dataclass(frozen=True)
class Signing:
    customer: Annotated[str | None, Option(metavar="TEXT", help="The customer's name and address.")] = None
    reference: Annotated[str | None, Option(metavar="TEXT", help="A job or order number.")] = None
    item: Annotated[str | None, Option(metavar="TEXT", help="A description of what was tested.")] = None
    state: Annotated[str | None, Option(metavar="TEXT", help="The item's state on receipt.")] = None
    received: Annotated[str | None, Option(metavar="DATE", help="When the item came.")] = None
    tested: Annotated[str | None, Option(metavar="DATE", help="For measurements that have no date.")] = None
    place: Annotated[str | None, Option(metavar="TEXT", help="Where it was tested, if not at the laboratory.")] = None
    departures: Annotated[
        list[str] | None, Option("--departure", metavar="TEXT", help="A departure from the methods; repeat for more.")
    ] = None
    outside_results: Annotated[
        list[str] | None, Option("--outside-result", metavar="TEXT", help="A result from others; repeat for more.")
    ] = None
    replaces: Annotated[str | None, Option(metavar="NUMBER", help="The report that this one replaces.")] = None
    reason: Annotated[str | None, Option(metavar="TEXT", help="Why that report is replaced.")] = None


NO_TERMS, NOTHING_STATED = Judging(), Signing()


def _blocks(issued: "IssuedReport") -> list[Block]:
    replacing = f", replacing {issued.replaces}" if issued.replaces else ""
    blocks: list[Block] = [Text(issued.verdict or ""), Text(f"Report number {issued.number}{replacing}.")]
    if of_laboratory := [name for name in issued.missing if name not in OPTION_FOR]:
        remedy = "They go in laboratory.toml, which `tracer laboratory init` writes."
        blocks.append(Text(f"Missing for signing: {', '.join(of_laboratory)}. {remedy}", "note"))
    if options := [OPTION_FOR[name] for name in issued.missing if name in OPTION_FOR]:
        blocks.append(Text(f"Not stated: {', '.join(options)}.", "note"))
    return [*blocks, Text(f"Wrote {issued.file}.")]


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
    judging: Judging = NO_TERMS,
    signing: Signing = NOTHING_STATED,
) -> None:
    """Write a report to sign on curves, logs, modules or a campaign."""
    from tracer.services.finding_curves import Sources
    from tracer.workflows.issue_report import issue_report

    owner = module[0] if module and curves else None  # without curves, --module chooses what to report on
    sources = Sources(curves or [], options=reading.options(owner), db=common.db, bench=bench)
    stated: dict[str, Any] = {name: value for name, value in vars(signing).items() if value is not None}
    with progress_bar("Writing the report"):
        issued = issue_report(
            output,
            sources,
            modules=module or (),
            type=type,
            campaign=campaign,
            baseline=baseline,
            db=common.db,
            terms=judging.terms(),
            **stated,
        )
    warn(issued.warnings)
    finish(common, issued.to_json(), lambda: _blocks(issued), simulated=issued.simulated)
