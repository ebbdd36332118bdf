"""`tracer show`."""

from typing import Annotated

from typer import Argument

from tracer.cli.options import Budget, Common, Plot
from tracer.cli.output import finish, sketch_block
from tracer.cli.registering import command, single
from tracer.report.blocks import Block, Heading, Text

app = single()


@command(app, "show", "tracer show 1 --budget --plot curve.png")
def show(
    common: Common, ids: Annotated[list[int], Argument(metavar="ID...")], budget: Budget = False, plot: Plot = None
) -> None:
    """Show a stored curve with its results."""
    from tracer.report.content import curves as about
    from tracer.report.words import when
    from tracer.services.plot_files import check_plot_path
    from tracer.workflows.show import show

    check_plot_path(plot)
    details = [show(number, db=common.db) for number in ids]

    def blocks() -> list[Block]:
        made: list[Block] = [
            about.iv_charts([d.curve for d in details], result=details[0].result if len(details) == 1 else None)
        ]
        for detail in details:
            result = detail.result
            made += [
                Heading(f"Curve {about.name_of(result)}, {when(result.time)}, {result.points} points"),
                *about.result_blocks(result),
            ]
            made += [Text(""), sketch_block(detail), Text(""), *(about.fit_blocks(result.fit) if result.fit else [])]
            made += (
                about.budget_blocks(result.extra) + (about.bench_blocks(detail.snapshot) if detail.snapshot else [])
                if budget
                else []
            )
        return made

    damaged = [
        f"Curve {d.curve.id} fails its checksum. Restore a backup." for d in details if "damaged" in d.curve.flags
    ]
    finish(
        common,
        [d.result.to_json() for d in details],
        blocks,
        plot=plot,
        simulated=any(d.curve.simulated for d in details),
        errors=damaged,
    )
