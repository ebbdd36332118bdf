"""`tracer translate`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from tracer.cli.options import Budget, Input, Plot, assignments
from tracer.cli.output import finish
from tracer.cli.registering import command, single
from tracer.cli.results import MOST_PLOTTED, problems, result_blocks, warn_of_notes
from tracer.report.blocks import Block

app = single()


@command(app, "translate", "tracer translate 1 --procedure 1 --alpha 0.0013 --beta -0.08 --rs 0.29 --kappa 0.0009")
def translate(
    given: Input,
    procedure: Annotated[
        str | None, Option(help="1, 2, 2-2009, 3 or 4. Default: 1 if its coefficients are known, else 4.")
    ] = None,
    to_irradiance: Annotated[float, Option(help="W/m².")] = 1000.0,
    to_temperature: Annotated[float, Option(help="°C.")] = 25.0,
    alpha: Annotated[float | None, Option(help="A/K.")] = None,
    beta: Annotated[float | None, Option(help="V/K.")] = None,
    alpha_rel: Annotated[float | None, Option(help="1/K, instead of --alpha.")] = None,
    beta_rel: Annotated[float | None, Option(help="1/K, instead of --beta.")] = None,
    rs: Annotated[float | None, Option(help="ohm.")] = None,
    kappa: Annotated[float | None, Option(help="ohm/K.")] = None,
    a: Annotated[float | None, Option("--a", help="Irradiance factor of procedure 2-2009.")] = None,
    b1: Annotated[float | None, Option(help="Irradiance factor of procedure 2.")] = None,
    b2: Annotated[float | None, Option(help="Second irradiance factor of procedure 2.")] = None,
    u95: Annotated[
        list[str] | None, Option(metavar="NAME=U", help="A given coefficient's 95 % half-width, such as beta=0.002.")
    ] = None,
    monte_carlo: Annotated[int, Option(metavar="N", help="Check the intervals with N draws.")] = 0,
    temperature_from_voc: Annotated[bool, Option("--temperature-from-voc", help="Where no sensor was there.")] = False,
    output: Annotated[Path | None, Option(metavar="FILE", help="Save the translated curves.")] = None,
    budget: Budget = False,
    plot: Plot = None,
) -> None:
    """Translate curves to other conditions, following IEC 60891."""
    from tracer.report.content.curves import iv_charts, name_of
    from tracer.services.plot_files import check_plot_path
    from tracer.workflows import translate as workflow

    check_plot_path(plot)
    flags = {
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
    known = {name: value for name, value in flags.items() if value is not None}
    known |= {f"{name.replace('-', '_')}_u95": value for name, value in assignments(u95, "--u95").items()}
    done = workflow.translate(
        given.sources(), procedure=procedure, irradiance=to_irradiance, temperature=to_temperature, coefficients=known,
        monte_carlo=monte_carlo, from_voc=temperature_from_voc, budget=budget,
    )  # fmt: skip
    results, moved = [own.result for own in done], [own.curve for own in done if own.curve]
    warn_of_notes(results)
    if output and moved:
        from tracer.services.finding_curves import Sources
        from tracer.workflows.export import export

        export(Sources(moved, db=given.common.db), output, inputs=given.curves or ())

    def blocks() -> list[Block]:
        before = [curve for own in done if own.curve for curve in own.measured][: MOST_PLOTTED // 2]
        labels = [*(f"{name_of(c)}, measured" for c in before), *(f"{name_of(c)}, translated" for c in moved)]
        return [
            *result_blocks(results, budget or bool(monte_carlo)),
            iv_charts(before + moved[: MOST_PLOTTED // 2], labels, dashed=len(before)),
        ]

    finish(
        given.common,
        [r.to_json() for r in results],
        blocks,
        plot=plot,
        simulated=any(r.simulated for r in results),
        errors=problems(results),
    )
