"""`tracer read`."""

from typing import Annotated

from typer import Argument, Option

from tracer.cli.log_options import AS_FOUND, LogColumns
from tracer.cli.options import Common, Plot, Reading
from tracer.cli.output import finish, warn
from tracer.cli.paths import PathKind
from tracer.cli.registering import command, single
from tracer.cli.weather_options import WeatherColumns
from tracer.errors import InputError
from tracer.report.blocks import Block

app = single()


@command(app, "read", "tracer read curve.csv --current-unit mA --save-format our-lab")
def read(
    common: Common,
    columns: WeatherColumns,
    reading: Reading,
    files: Annotated[list[str], Argument(metavar="FILE...", help="Files, folders or globs."), PathKind.FILE],
    kind: Annotated[str | None, Option(help="curves, logs, key-points or weather. Default: by the content.")] = None,
    module: Annotated[str | None, Option(help="The name of the module that the files are of.")] = None,
    save_format: Annotated[
        str | None, Option(metavar="NAME", help="Keep the reading flags for --format, if every file is read.")
    ] = None,
    plot: Plot = None,
    log_columns: LogColumns = AS_FOUND,
) -> None:
    """Show what is found in files of curves, logs, key points or weather, and what is assumed. Nothing is stored."""
    from tracer.cli.contents import contents_blocks, contents_charts
    from tracer.files.saved_formats import path_to_save
    from tracer.services.plot_files import check_plot_path
    from tracer.workflows.read import read

    check_plot_path(plot)
    replaces = save_format is not None and path_to_save(save_format).exists()
    flags = vars(columns) | vars(reading) | vars(log_columns)
    found = read(files, kind=kind, save_format=save_format, module=module, **flags)
    errors = [own.error for own in found if own.error]
    all_refused = len(errors) == len(found)

    def blocks() -> list[Block]:
        if all_refused:
            return []
        return [block for own in found for block in contents_blocks(own)] + (contents_charts(found) if plot else [])

    finish(common, [own.to_json() for own in found], blocks, plot=None if all_refused else plot)
    warn(errors)
    if save_format is not None and errors:
        warn([f'The format "{save_format}" was not saved, since not every file was read.'])
    elif save_format is not None:
        verb = "Updated" if replaces else "Saved"
        warn([f'{verb} {path_to_save(save_format)}. Use it with --format "{save_format}".'])
    if errors:
        raise SystemExit(InputError.exit_status if all_refused else 1)
