"""Save the charts among some blocks as one picture."""

from collections.abc import Iterable
from pathlib import Path

from tracer.errors import TracerError
from tracer.report.blocks import Block, charts_among

FORMATS = (".png", ".svg", ".pdf")
MOST_CHARTS = 24  # in one picture


def check_plot_path(path: Path | None) -> Path | None:
    if path is not None:
        from tracer.files.writers.whole_file import require_format

        require_format(path, FORMATS)
    return path


def save_plot(blocks: Iterable[Block], path: Path) -> None:
    from tracer.files.writers.whole_file import require_format, whole_file
    from tracer.report.render.figures import render

    charts = charts_among(blocks)
    if not charts:
        raise TracerError(f"There is nothing to plot, so {path} was not written.")
    form = require_format(path, FORMATS).removeprefix(".")
    with whole_file(path) as partial:
        partial.write_bytes(render(charts[:MOST_CHARTS], form))
