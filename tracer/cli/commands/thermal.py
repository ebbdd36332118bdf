"""`tracer thermal`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from tracer.cli.options import Common, Log, ModuleName, Plot, Save, ThermalModel, WeatherColumns
from tracer.cli.output import finish, warn
from tracer.cli.registering import command, group
from tracer.errors import InputError
from tracer.report.blocks import Table

if TYPE_CHECKING:
    from tracer.analysis.prediction.thermal import PredictedTemperature

app = group("Fit and apply models of how hot a module runs.", "tracer thermal fit weather.csv --module roof-1 --save")


WeatherFile = Annotated[
    Path | None, Argument(metavar="[FILE]", help="A logger's, station's or weather service's file.")
]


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
    from tracer.report.content.thermal import thermal_blocks
    from tracer.services.plot_files import check_plot_path
    from tracer.workflows.thermal_fit import thermal_fit

    check_plot_path(plot)
    fits, weather = thermal_fit(
        file,
        campaign=campaign,
        module=module,
        model=model,
        hourly=hourly,
        min_irradiance=min_irradiance,
        save=save,
        options=columns.options(),
        db=common.db,
    )
    warn(weather.notes)
    if save:
        warn([f"Saved {fits[0].model} with the module."])
    finish(common, [fit.to_json() for fit in fits], lambda: thermal_blocks(fits, weather), plot=plot)


def _predictions_table(rows: "list[PredictedTemperature]", model: str) -> Table:
    from tracer._support.rounding import rounded
    from tracer.report.words import when

    shown = [
        [when(row.time), rounded(row.irradiance), rounded(row.ambient), rounded(row.temperature, row.temperature_u95)]
        for row in rows
    ]
    return Table(["Time", "Irradiance (W/m²)", "Air (°C)", f"Module by {model} (°C)"], shown)


@command(app, "predict", "tracer thermal predict --module roof-1 --irradiance 800 --ambient 25 --wind 2")
def thermal_predict(
    common: Common,
    columns: WeatherColumns,
    file: WeatherFile = None,
    campaign: Log = None,
    module: ModuleName = None,
    model: ThermalModel = None,
    irradiance: Annotated[float | None, Option(min=0, max=2000, help="W/m², instead of a file.")] = None,
    ambient: Annotated[float | None, Option(min=-70, max=65, help="Air temperature in °C.")] = None,
    wind: Annotated[float, Option(min=0, max=75, help="Wind speed in m/s.")] = 1.0,
) -> None:
    """Apply the module's saved model; --model alone uses that model's usual parameters."""
    from tracer.services.weather_inputs import load_weather, one_moment
    from tracer.workflows.thermal_predict import thermal_predict

    if irradiance is not None and ambient is not None:
        weather = one_moment(irradiance, ambient, wind)
    elif file or campaign:
        weather = load_weather(file, campaign, module, columns.options(), common.db)
    else:
        raise InputError("Give a weather file, --campaign, or --irradiance with --ambient.")
    used, rows = thermal_predict(weather, module, model, common.db)
    warn(weather.notes)
    if used.rmse is None:
        warn([f"The parameters of {used.model} are usual ones, not fitted to this module."])
    finish(common, rows, lambda: [_predictions_table(rows, used.model)])


@command(app, "curves", "tracer thermal curves --against wind --each model --plot models.png")
def thermal_curves(
    common: Common,
    against: Annotated[
        str, Option(metavar="NAME[=FROM:TO[:STEP]]", help="Draw against irradiance, ambient or wind.")
    ] = "irradiance",
    each: Annotated[
        str | None, Option(metavar="NAME[=A,B,C]", help="A curve for each irradiance, ambient, wind or model.")
    ] = None,
    module: ModuleName = None,
    model: ThermalModel = None,
    irradiance: Annotated[float, Option(help="W/m², where it is held.")] = 1000.0,
    ambient: Annotated[float, Option(help="°C, where it is held.")] = 25.0,
    wind: Annotated[float, Option(help="m/s, where it is held.")] = 1.0,
    plot: Plot = None,
) -> None:
    """The module's temperature against the light, the air or the wind, by one model or several."""
    from tracer.report.content.dependence import dependence_blocks
    from tracer.services.plot_files import check_plot_path
    from tracer.workflows.thermal_curves import thermal_curves

    check_plot_path(plot)
    found = thermal_curves(
        against, each, irradiance=irradiance, ambient=ambient, wind=wind, module=module, model=model, db=common.db
    )
    finish(common, found, lambda: dependence_blocks(found), plot=plot)
