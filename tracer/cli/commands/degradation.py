"""`tracer degradation`."""

from typing import Annotated

from typer import Option

from tracer.cli.options import Baseline, Chosen, Common, Curves, ModuleNames, ModuleType, Plot, Reading, Specification
from tracer.cli.output import finish
from tracer.cli.registering import command, single
from tracer.report.blocks import Block, Charts, Heading, Text
from tracer.selection import day_of

app = single()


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
        module or (), type=type, sources=sources, method=method, baseline=baseline, installed=day_of(installed)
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
