"""`tracer thermal`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from tracer.cli.options import Common, Log, ModuleName, Plot, Save, ThermalModel, WeatherColumns
from tracer.cli.output import finish, warn
from tracer.cli.registering import command, group
from tracer.errors import InputError
from tracer.report.blocks import Table

app = group("How hot a module runs.", "tracer thermal fit weather.csv --module roof-1 --save")


WeatherFile = Annotated[Path | None, Argument(metavar="[FILE]", help="A logger's file, TMY3 or EPW.")]


@command(app, "fit", "tracer thermal fit weather.csv --plot thermal.png")
def thermal_fit(
    common: Common,
    columns: WeatherColumns,
    file: WeatherFile = None,
    campaign: Log = None,
    module: ModuleName = None,
    model: ThermalModel = None,
    hourly: Annotated[bool, Option("--hourly", help="Fit hourly means.")] = False,
    min_irradiance: Annotated[float, Option(help="Only rows above this, in W/m².")] = 50.0,
    save: Save = False,
    plot: Plot = None,
) -> None:
    """Fit the module temperature models, and rank them on days left out."""
    from tracer.report.content.models import thermal_blocks
    from tracer.services.plot_files import check_plot_path
    from tracer.workflows.thermal_fit import thermal_fit

    check_plot_path(plot)
    fits, rows = thermal_fit(
        file, campaign=campaign, module=module, model=model, hourly=hourly, min_irradiance=min_irradiance, save=save,
        options=columns.options(), db=common.db,
    )  # fmt: skip
    warn([*rows.notes, *[f"Saved {fits[0].model} with the module."] * save])
    finish(common, [fit.to_json() for fit in fits], lambda: thermal_blocks(fits, rows), plot=plot)


@command(app, "predict", "tracer thermal predict --module roof-1 --irradiance 800 --ambient 25 --wind 2")
def thermal_predict(
    common: Common,
    columns: WeatherColumns,
    file: WeatherFile = None,
    campaign: Log = None,
    module: ModuleName = None,
    model: ThermalModel = None,
    irradiance: Annotated[float | None, Option(min=0, max=2000, help="W/m², instead of a file.")] = None,
    ambient: Annotated[float | None, Option(min=-70, max=65, help="°C.")] = None,
    wind: Annotated[float, Option(min=0, max=75, help="m/s.")] = 1.0,
) -> None:
    """Apply the module's saved model; --model alone uses that model's usual parameters."""
    from tracer.report.words import rounded, when
    from tracer.services import weather_inputs as thermal
    from tracer.workflows.thermal_predict import thermal_predict

    if irradiance is not None and ambient is not None:
        weather = thermal.one_moment(irradiance, ambient, wind)
    elif file or campaign:
        weather = thermal.load_weather(file, campaign, module, columns.options(), common.db)
    else:
        raise InputError("Give a weather file, --campaign, or --irradiance with --ambient.")
    used, rows = thermal_predict(weather, module, model, common.db)
    warn(
        [
            *weather.notes,
            *[f"The parameters of {used.model} are usual ones, not fitted to this module."] * (used.rmse is None),
        ]
    )
    shown = (
        [
            when(r["time"]),
            rounded(r["irradiance"]),
            rounded(r["ambient"]),
            rounded(r["temperature"], r["temperature_u95"]),
        ]
        for r in rows
    )
    finish(
        common,
        rows,
        lambda: [Table(["Time", "Irradiance (W/m²)", "Air (°C)", f"Module by {used.model} (°C)"], list(shown))],
    )
