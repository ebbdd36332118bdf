"""`tracer show`."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument

from tracer.cli.options import Budget, Common, Plot
from tracer.cli.output import finish, sketch_block
from tracer.cli.registering import command, single
from tracer.flags import Flag
from tracer.report.blocks import Block, Charts, Heading, Table, Text, notes

if TYPE_CHECKING:
    from tracer.services.detail import Detail

app = single()


def _blocks(detail: "Detail", budget: bool) -> list[Block]:
    from tracer.report.content.bench import bench_blocks
    from tracer.report.content.budget import budget_blocks
    from tracer.report.content.cells import cell_area
    from tracer.report.content.curve import name_of, result_blocks, routine_facts
    from tracer.report.content.fit import fit_blocks
    from tracer.report.words import when

    result = detail.result
    if Flag.TABULATED in result.flags:
        heading = Heading(f"Measurement {name_of(result)}, {when(result.time)}, from {result.value('source')}")
        return [
            heading,
            *result_blocks(result),
            *notes(detail.curve.notes),
            *(budget_blocks(result.extra) if budget else []),
        ]
    heading = Heading(f"Curve {name_of(result)}, {when(result.time)}, {result.points} points")
    blocks = [heading, Table([], routine_facts(result)), *result_blocks(result)]
    blocks += [Text(""), sketch_block(detail), Text("")]
    if result.fit:
        blocks += fit_blocks(result.fit, cell_area(detail.curve))
    if budget:
        blocks += budget_blocks(result.extra)
    if budget and detail.snapshot:
        blocks += bench_blocks(detail.snapshot)
    return blocks


@command(app, "show", "tracer show 1 --budget --plot curve.png")
def show(
    common: Common,
    ids: Annotated[list[int], Argument(metavar="ID...", help="Ids of stored curves or logs.")],
    budget: Budget = False,
    plot: Plot = None,
) -> None:
    """Show a stored curve or tracking log with its results."""
    from tracer.analysis.stability.result import Stability
    from tracer.report.content.expected import sweep_charts
    from tracer.report.content.stability import log_blocks, stability_charts
    from tracer.services.plot_files import check_plot_path
    from tracer.workflows.show import show_any

    check_plot_path(plot)
    found = [show_any(number, db=common.db) for number in ids]
    logs = [own for own in found if isinstance(own, Stability)]
    details = [own for own in found if not isinstance(own, Stability)]
    curves = [detail.curve for detail in details]

    def blocks() -> list[Block]:
        made: list[Block] = [sweep_charts(details)] if details else []
        made.append(stability_charts(logs))
        for own in found:
            said = log_blocks(own, budget) if isinstance(own, Stability) else _blocks(own, budget)
            made += [block for block in said if not isinstance(block, Charts)]
        return made

    document = [own.to_json() if isinstance(own, Stability) else own.result.to_json() for own in found]
    errors = [f"Curve {own.id} fails its checksum. Restore a backup." for own in curves if Flag.DAMAGED in own.flags]
    errors += [f"Log {own.id} fails its checksum. Restore a backup." for own in logs if Flag.DAMAGED in own.flags]
    simulated = any(curve.simulated for curve in curves) or any(log.simulated for log in logs)
    finish(common, document, blocks, plot=plot, simulated=simulated, errors=errors)
