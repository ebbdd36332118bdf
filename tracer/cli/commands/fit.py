"""`tracer fit`."""

from typing import Annotated

from typer import Option

from tracer.cli.options import Bounds, Input, Model, Plot
from tracer.cli.output import finish, warn
from tracer.cli.registering import command, single
from tracer.cli.results import MOST_IN_FULL, MOST_PLOTTED
from tracer.report.blocks import Block, Heading

app = single()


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
