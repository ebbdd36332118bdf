"""`tracer degradation`."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from tracer.cli.options import Baseline, Chosen, Common, Curves, ModuleNames, ModuleType, Plot, Reading, Specification
from tracer.cli.output import finish, progress_bar
from tracer.cli.registering import command, single
from tracer.report.blocks import Block, Charts, Heading, Text
from tracer.selection import day_of

if TYPE_CHECKING:
    from tracer.analysis.degradation.group import Study

app = single()


def _blocks(study: "Study") -> list[Block]:
    from tracer.report.content.degradation import degradation_blocks, overlay_chart
    from tracer.report.content.group import group_blocks, group_hint_blocks

    members = study.modules
    if len(members) == 1:
        return [Heading(members[0].module), *degradation_blocks(members[0])]
    charts = Charts([chart for member in members for chart in overlay_chart(member)])
    notes = dict.fromkeys(note for member in members for note in member.notes)
    findings = group_blocks(members, study.summary) + group_hint_blocks(members)
    return [*findings, charts, *(Text(note, "note") for note in notes)]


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
    from tracer.services.finding_curves import Sources
    from tracer.services.plot_files import check_plot_path
    from tracer.workflows.degradation import degradation

    check_plot_path(plot)
    sources = Sources(curves or [], chosen.selection(), reading.options(None), common.db, bench)
    with progress_bar("Finding rates"):
        study = degradation(
            module or (), type=type, sources=sources, method=method, baseline=baseline, installed=day_of(installed)
        )
    errors = [f"{name}: {error}" for name, error in study.errors.items()]
    simulated = any(member.simulated for member in study.modules)
    finish(common, study.to_json(), lambda: _blocks(study), plot=plot, simulated=simulated, errors=errors)
