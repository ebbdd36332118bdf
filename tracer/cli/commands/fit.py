"""`tracer fit`."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from tracer.cli.options import Bounds, Input, Model, Plot
from tracer.cli.output import finish, progress_bar, warn
from tracer.cli.registering import command, single
from tracer.cli.results import MOST_IN_FULL, MOST_PLOTTED
from tracer.report.blocks import Block, Heading

if TYPE_CHECKING:
    from tracer.analysis.diode_fit.fit_result import Fit

app = single()


def _blocks(fits: "list[Fit]") -> list[Block]:
    from tracer.report.content.cells import cell_area
    from tracer.report.content.curve import flag_texts
    from tracer.report.content.fit import fit_blocks, fit_charts, fits_table

    def area_of(found: "Fit") -> float | None:
        return cell_area(found.curves[0]) if found.curves else None

    good = [found for found in fits if not found.error]
    modelled = [(curve, found.circuit) for found in good if found.circuit for curve in found.curves]
    blocks: list[Block] = []
    if len(good) > MOST_IN_FULL:
        blocks.append(fits_table([found.to_json() for found in fits], [area_of(found) for found in fits]))
        blocks += flag_texts(flag for found in good for flag in found.flags)
    else:
        for found in good:
            blocks += [Heading(str(found.id or found.label)), *fit_blocks(found.values, area_of(found))]
    return [*blocks, fit_charts(modelled[:MOST_PLOTTED])]


@command(app, "fit", "tracer fit curve.csv --cells 36 --temperature 45 --plot fit.png")
def fit(
    given: Input,
    model: Model = "ddm",
    bounds: Bounds = "curve",
    joint: Annotated[bool, Option("--joint", help="One parameter set for repeated curves.")] = False,
    plot: Plot = None,
) -> None:
    """Fit a diode model to light or dark curves."""
    from tracer.services.plot_files import check_plot_path
    from tracer.workflows.fit import fit

    check_plot_path(plot)
    with progress_bar("Fitting"):
        fits = fit(given.sources(), model=model, bounds=bounds, joint=joint)
    warn(note for found in fits for note in found.notes)
    document = [found.to_json() for found in fits]
    errors = [f"{found.id or found.label}: {found.error}" for found in fits if found.error]
    simulated = any(found.simulated for found in fits)
    finish(given.common, document, lambda: _blocks(fits), plot=plot, simulated=simulated, errors=errors)
