"""`tracer translate`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from tracer.cli.options import Budget, Input, Plot, assignments
from tracer.cli.output import finish, progress_bar
from tracer.cli.paths import PathKind
from tracer.cli.registering import command, single
from tracer.cli.results import MOST_PLOTTED, problems, result_blocks, warn_of_notes
from tracer.report.blocks import Block

app = single()


@command(app, "translate", "tracer translate 1 --procedure 1 --alpha 0.0013 --beta -0.08 --rs 0.29 --kappa 0.0009")
def translate(
    given: Input,
    procedure: Annotated[
        str | None, Option(help="1, 2, 2-2009, 3 or 4. Default: 1 with coefficients (2 for a load's curve), else 4.")
    ] = None,
    to_irradiance: Annotated[float, Option(help="The target irradiance in W/m².")] = 1000.0,
    to_temperature: Annotated[float, Option(help="The target temperature in °C.")] = 25.0,
    alpha: Annotated[float | None, Option(help="Temperature coefficient of Isc in A/K.")] = None,
    beta: Annotated[float | None, Option(help="Temperature coefficient of Voc in V/K.")] = None,
    alpha_rel: Annotated[float | None, Option(help="1/K, instead of --alpha.")] = None,
    beta_rel: Annotated[float | None, Option(help="1/K, instead of --beta.")] = None,
    rs: Annotated[float | None, Option(help="Series resistance in ohm.")] = None,
    kappa: Annotated[float | None, Option(help="Curve correction factor in ohm/K.")] = None,
    a: Annotated[float | None, Option("--a", help="Irradiance factor of procedure 2-2009.")] = None,
    b1: Annotated[float | None, Option(help="Irradiance factor of procedure 2.")] = None,
    b2: Annotated[float | None, Option(help="Second irradiance factor of procedure 2.")] = None,
    u95: Annotated[
        list[str] | None, Option(metavar="NAME=U", help="A given coefficient's 95 % half-width, such as beta=0.002.")
    ] = None,
    monte_carlo: Annotated[int, Option(metavar="N", help="Check the intervals with N draws.")] = 0,
    temperature_from_voc: Annotated[bool, Option("--temperature-from-voc", help="Where no sensor was there.")] = False,
    output: Annotated[Path | None, Option(metavar="FILE", help="Save the translated curves."), PathKind.OUTPUT] = None,
    budget: Budget = False,
    plot: Plot = None,
    bnpi: Annotated[bool, Option("--bnpi", help="To 1000 W/m² in front and 135 behind a bifacial module.")] = False,
) -> None:
    """Translate curves to other conditions, following IEC 60891."""
    from tracer.report.content.overlays import translation_charts
    from tracer.services.plot_files import check_plot_path
    from tracer.workflows.translate import translate

    check_plot_path(plot)
    if output:
        from tracer.files.writers.records import FORMATS
        from tracer.files.writers.whole_file import require_format

        require_format(output, FORMATS)
    offered = {
        "alpha": alpha,
        "beta": beta,
        "alpha_rel": alpha_rel,
        "beta_rel": beta_rel,
        "rs": rs,
        "kappa": kappa,
        "a": a,
        "b1": b1,
        "b2": b2,
    }
    known = {name: value for name, value in offered.items() if value is not None}
    known |= {f"{name.replace('-', '_')}_u95": value for name, value in assignments(u95, "--u95").items()}
    with progress_bar("Translating"):
        done = translate(
            given.sources(),
            procedure=procedure,
            irradiance=to_irradiance,
            temperature=to_temperature,
            bnpi=bnpi,
            coefficients=known,
            monte_carlo=monte_carlo,
            from_voc=temperature_from_voc,
            budget=budget,
        )
    results = [own.result for own in done]
    warn_of_notes(results)
    moved = [own.curve for own in done if own.curve]
    if output and moved:
        from tracer.workflows.export import export

        export(moved, output, inputs=given.curves or (), db=given.common.db)

    def blocks() -> list[Block]:
        return [*result_blocks(results, budget or bool(monte_carlo)), translation_charts(done, MOST_PLOTTED // 2)]

    document = [own.to_json() for own in done]
    simulated = any(own.simulated for own in done)
    finish(given.common, document, blocks, plot=plot, simulated=simulated, errors=problems(results))
