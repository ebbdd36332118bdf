"""`tracer analyze`."""

from typing import Annotated

from typer import Option

from tracer.cli.options import Budget, Input, Method, Plot
from tracer.cli.output import finish, progress_bar
from tracer.cli.registering import command, single
from tracer.cli.results import MOST_PLOTTED, problems, result_blocks, warn_of_notes
from tracer.report.blocks import Block, Text

app = single()

SteadyState = Annotated[
    bool, Option("--steady-state", help="Combine a fast forward and reverse sweep into one curve free of capacitance.")
]


@command(app, "analyze", "tracer analyze curve.csv --budget")
def analyze(
    given: Input, method: Method = "emery", budget: Budget = False, plot: Plot = None, steady_state: SteadyState = False
) -> None:
    """Key points of curves, each with its 95 % interval. Nothing is stored."""
    from tracer.curve import Curve
    from tracer.report.content.curve import iv_charts
    from tracer.services.plot_files import check_plot_path
    from tracer.workflows.analyze import analysed

    check_plot_path(plot)
    results = []
    plotted: list[Curve] = []
    with progress_bar("Analysing"):
        for curve, result in analysed(given.sources(), method, budget, steady_state):
            results.append(result)
            if curve and not result.error and len(plotted) < MOST_PLOTTED:
                plotted.append(curve)
    warn_of_notes(results)

    def blocks() -> list[Block]:
        if not results:
            return [Text("No stored curve matches.")]
        return [*result_blocks(results, budget), iv_charts(plotted)]

    document = [result.to_json() for result in results]
    simulated = any(result.simulated for result in results)
    finish(given.common, document, blocks, plot=plot, simulated=simulated, errors=problems(results))
