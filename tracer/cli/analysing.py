"""analyze, fit, translate and coefficients."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from tracer.cli.options import Bounds, Budget, Input, Method, Model, Plot, Save, assignments, command, group
from tracer.cli.output import finish, warn
from tracer.report.blocks import Block, Heading, Text

if TYPE_CHECKING:
    from tracer.result import Result

app = group("", "")
MOST_PLOTTED = 40
MOST_IN_FULL = 2


def _problems(results: "Sequence[Result]") -> list[str]:
    return [
        r.error if r.points == 0 and r.label in r.error else f"{r.id or r.label}: {r.error}" for r in results if r.error
    ]


def _warn_of_notes(results: "Sequence[Result]") -> None:
    warn(note for result in results for note in result.extra.get("notes", ()))


def _result_blocks(results: "Sequence[Result]", in_full: bool) -> list[Block]:
    from tracer.report.content import curves as about

    good, blocks = [result for result in results if not result.error], list[Block]()
    if len(good) > MOST_IN_FULL and not in_full:
        how = about.translation_blocks(good[0].extra) if "procedure" in good[0].extra else []
        return [about.results_table(results), *how, *about.flag_texts(flag for result in good for flag in result.flags)]
    for result in good:
        blocks += [Heading(f"{about.name_of(result)}: {result.points} points"), *about.result_blocks(result)]
        blocks += (about.translation_blocks(result.extra) if "procedure" in result.extra else []) + about.budget_blocks(
            result.extra
        )
    return blocks


@command(app, "analyze", "tracer analyze curve.csv --budget")
def analyze(given: Input, method: Method = "emery", budget: Budget = False, plot: Plot = None) -> None:
    """Key points of curves, each with its 95 % interval. Nothing is stored."""
    from tracer.curve import Curve
    from tracer.report.content.curves import iv_charts
    from tracer.services.plot_files import check_plot_path
    from tracer.workflows.analyze import analysed

    check_plot_path(plot)
    curves, results = list[Curve](), []
    for curve, result in analysed(given.sources(), method, budget):
        results.append(result)
        if curve and not result.error and len(curves) < MOST_PLOTTED:
            curves.append(curve)
    _warn_of_notes(results)
    finish(
        given.common,
        [result.to_json() for result in results],
        lambda: (
            [*_result_blocks(results, budget), iv_charts(curves)] if results else [Text("No stored curve matches.")]
        ),
        plot=plot,
        simulated=any(result.simulated for result in results),
        errors=_problems(results),
    )


@command(app, "fit", "tracer fit curve.csv --cells 36 --temperature 45 --plot fit.png")
def fit(
    given: Input,
    model: Model = "ddm",
    bounds: Bounds = "curve",
    joint: Annotated[bool, Option("--joint", help="One parameter set for repeated curves.")] = False,
    plot: Plot = None,
) -> None:
    """Fit a diode model to light or dark curves."""
    from tracer.report.content import curves as about
    from tracer.services.plot_files import check_plot_path
    from tracer.workflows.fit import fit

    check_plot_path(plot)
    fits = fit(given.sources(), model=model, bounds=bounds, joint=joint)
    rows = [found.to_json() for found in fits]
    warn(note for row in rows for note in row.get("notes", ()))

    def blocks() -> list[Block]:
        good = [row for row in rows if not row["error"]]
        charts = about.fit_charts(
            [(curve, found.circuit) for found in fits if found.circuit for curve in found.curves][:MOST_PLOTTED]
        )
        if len(good) > MOST_IN_FULL:
            return [about.fits_table(rows), *about.flag_texts(flag for row in good for flag in row["flags"]), charts]
        return [
            *(block for row in good for block in (Heading(str(row["id"] or row["label"])), *about.fit_blocks(row))),
            charts,
        ]

    errors = [f"{row.get('id') or row['label']}: {row['error']}" for row in rows if row["error"]]
    finish(given.common, rows, blocks, plot=plot, simulated=any(row.get("simulated") for row in rows), errors=errors)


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
    _warn_of_notes(results)
    if output and moved:
        from tracer.services.finding_curves import Sources
        from tracer.workflows.export import export

        export(Sources(moved, db=given.common.db), output, inputs=given.curves or ())

    def blocks() -> list[Block]:
        before = [curve for own in done if own.curve for curve in own.measured][: MOST_PLOTTED // 2]
        labels = [*(f"{name_of(c)}, measured" for c in before), *(f"{name_of(c)}, translated" for c in moved)]
        return [
            *_result_blocks(results, budget or bool(monte_carlo)),
            iv_charts(before + moved[: MOST_PLOTTED // 2], labels, dashed=len(before)),
        ]

    finish(
        given.common,
        [r.to_json() for r in results],
        blocks,
        plot=plot,
        simulated=any(r.simulated for r in results),
        errors=_problems(results),
    )


@command(app, "coefficients", "tracer coefficients --module roof-1 --save")
def coefficients(given: Input, save: Save = False) -> None:
    """Temperature, irradiance and resistance coefficients from curves or a table of key points."""
    from tracer.report.content.curves import coefficient_blocks
    from tracer.workflows.coefficients import coefficients

    found = coefficients(sources := given.sources(), save=save)
    warn([*(found.warnings if given.common.json else ()), *["Saved with the module."] * save])
    finish(
        given.common,
        found.to_json(),
        lambda: coefficient_blocks(found),
        simulated=found.simulated,
        errors=[r for _, r in sources.failures],
    )
