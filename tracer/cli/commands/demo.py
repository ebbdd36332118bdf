"""`tracer demo`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from tracer.cli.options import Common
from tracer.cli.output import finish, progress_bar
from tracer.cli.paths import PathKind
from tracer.cli.registering import command, single
from tracer.report.blocks import Text

app = single()


def _show_paper(common: Common, name: str, output: Path | None) -> None:
    from tracer.report.content.beside_print import reproduction_blocks
    from tracer.workflows.paper_demo import paper_demo

    with progress_bar("Repeating the study"):
        done = paper_demo(name, common.db, output)
    paper = done.reproduction
    opening = Text(paper.citation)
    ending = Text(f"\nThe report, with the figures, is {done.report}.")
    finish(common, done.to_json(), lambda: [opening, *reproduction_blocks(paper), ending], simulated=paper.simulated)


@command(app, "demo", "tracer demo segbefia --output demo.pdf")
def demo(
    common: Common,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE", help=".html or .pdf. Default: demo-report.html, or demo-NAME.html."),
        PathKind.OUTPUT,
    ] = None,
    name: Annotated[
        str | None, Argument(metavar="[NAME]", help="Another paper: segbefia, temperature, nehme or damp-heat.")
    ] = None,
) -> None:
    """Repeat a 21-year degradation study on ten simulated modules, or another paper, in a database of its own."""
    if name is not None:
        _show_paper(common, name, output)
        return
    from tracer.workflows import demo as workflow

    with progress_bar("Measuring 1996 to 2017", "curves") as advance:
        done = workflow.demo(common.db, output or workflow.REPORT, advance)
    ending = Text(f'The report is {done.report}. Browse the curves with: tracer serve --db "{done.database}"')
    document = done.study.to_json() | {
        "injected": done.injected,
        "database": str(done.database),
        "report": str(done.report),
    }
    finish(common, document, lambda: [*done.blocks, ending], simulated=True)
