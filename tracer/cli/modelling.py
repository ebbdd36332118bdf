"""thermal, performance and forecast."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from tracer.cli.options import Common, Input, Model, ModuleName, Plot, Save, WeatherColumns, assignments, command, group
from tracer.cli.output import finish, warn
from tracer.errors import InputError
from tracer.report.blocks import Block, Heading, Table

app = group("", "")
thermal_app = group("How hot a module runs.", "tracer thermal fit weather.csv --module roof-1 --save")
WeatherFile = Annotated[Path | None, Argument(metavar="[FILE]", help="A logger's file, TMY3 or EPW.")]
Log = Annotated[str | None, Option("--campaign", help="Use this campaign's weather log.")]
ThermalModel = Annotated[str | None, Option(help="noct, noct-1p, noct-2p, ross, king, servant, mattei or faiman.")]


@command(thermal_app, "fit", "tracer thermal fit weather.csv --plot thermal.png")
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


@command(thermal_app, "predict", "tracer thermal predict --module roof-1 --irradiance 800 --ambient 25 --wind 2")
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


@command(
    app,
    "performance",
    "tracer performance --module roof-1 --to-irradiance 600 --to-temperature 50 --plot performance.png",
)
def performance(
    given: Input,
    model: Model = "ddm",
    to_irradiance: Annotated[float, Option(help="W/m².")] = 1000.0,
    to_temperature: Annotated[float, Option(help="°C.")] = 25.0,
    to_wind: Annotated[float, Option(help="m/s, for the plots against air temperature.")] = 1.0,
    thermal: ThermalModel = None,
    weather: Annotated[Path | None, Option(metavar="FILE", help="Give the energy for this weather.")] = None,
    tilt: Annotated[float | None, Option(min=0, max=90, help="For TMY3 and EPW. Default: the latitude.")] = None,
    plot: Plot = None,
) -> None:
    """What a module delivers at other conditions, from its curves, a key point matrix or its datasheet."""
    from tracer.report.content.curves import iv_charts
    from tracer.report.content.models import performance_blocks
    from tracer.services.plot_files import check_plot_path
    from tracer.services.weather_inputs import load_weather
    from tracer.workflows import performance as workflow

    check_plot_path(plot)
    year = load_weather(weather, None, None, WeatherColumns(tilt=tilt).options(), None) if weather else None
    found = workflow.performance(
        sources := given.sources(),
        model=model,
        irradiance=to_irradiance,
        temperature=to_temperature,
        wind=to_wind,
        thermal=thermal,
        weather=year,
    )

    def blocks() -> list[Block]:
        overlay = (
            [iv_charts([found.expected, found.measured], ["Expected", "Measured"], dashed=1)]
            if found.expected and found.measured
            else []
        )
        return [*overlay, *performance_blocks(found.values)]

    finish(
        given.common,
        found.values,
        blocks,
        plot=plot,
        simulated=found.values["simulated"],
        errors=[reason for _, reason in sources.failures],
    )


@command(app, "forecast", "tracer forecast --module isofoton-i-53 --climate site.epw --voltage 600 --plot forecast.png")
def forecast(
    common: Common,
    columns: WeatherColumns,
    module: Annotated[str, Option(help="A stored module, or a datasheet's name.")],
    climate: Annotated[
        Path | None, Option("--climate", "--weather", metavar="FILE", help="TMY3, EPW or a logger's file.")
    ] = None,
    campaign: Log = None,
    irradiance: Annotated[float, Option(help="W/m² of a constant climate.")] = 1000.0,
    temperature: Annotated[float | None, Option(help="°C of the module in a constant climate.")] = None,
    humidity: Annotated[float | None, Option(help="Per cent in a constant climate.")] = None,
    voltage: Annotated[float, Option("--voltage", "--system-voltage", help="V to ground.")] = 600.0,
    mode: Annotated[
        list[str] | None, Option(help="pid, lid, lid-amorphous, uv, peck, braisaz or braisaz-linear; repeat it.")
    ] = None,
    size: Annotated[list[str] | None, Option(metavar="NAME=X", help="A mode's size, or a constant.")] = None,
    years: Annotated[int, Option(help="How far to look.")] = 40,
    calibrate: Annotated[bool, Option("--calibrate", help="Fit the sizes to the module's stored history.")] = False,
    chamber_test: Annotated[
        Path | None, Option(metavar="FILE", help="Fit them to this table of hours and pmp instead.")
    ] = None,
    chamber: Annotated[
        list[str] | None,
        Option(metavar="NAME=X", help="Its temperature (85), humidity (85), irradiance (0), voltage (0)."),
    ] = None,
    preset: Annotated[str | None, Option(help="nehme, or nehme-printed for the paper's own constants.")] = None,
    write_ageing: Annotated[
        Path | None, Option(metavar="FILE", help="Write the parameters by date, for a simulated module.")
    ] = None,
    save: Annotated[bool, Option("--save/--no-save", help="Keep it for the module's page and report.")] = True,
    plot: Plot = None,
) -> None:
    """How long a module will last in a climate."""
    from tracer.report.content.models import forecast_blocks
    from tracer.services.plot_files import check_plot_path
    from tracer.services.weather_inputs import load_weather
    from tracer.workflows import forecast as workflow
    from tracer.workflows.constant_climate import Chamber, constant_climate

    check_plot_path(plot)
    if climate or campaign:
        weather = load_weather(climate, campaign, module, columns.options(), common.db)
    elif temperature is not None:
        weather = constant_climate(irradiance, temperature, humidity)
    else:
        raise InputError("Give a climate: --climate FILE, --campaign NAME, or --temperature with --humidity.")
    inside = assignments(chamber, "--chamber")
    if inside.keys() - {"temperature", "humidity", "irradiance", "voltage"}:
        raise InputError("--chamber sets temperature, humidity, irradiance and voltage.")
    found = workflow.forecast(
        module, weather, voltage=voltage, modes=[name for text in mode or () for name in text.split(",")], years=years,
        sizes=assignments(size, "--size"), calibrate=calibrate, preset=preset, save=save, db=common.db,
        chamber=Chamber(chamber_test, **inside) if chamber_test else None,
    )  # fmt: skip
    if write_ageing:
        workflow.write_ageing(found, write_ageing)
    warn(found["notes"] if common.json else ())
    finish(
        common,
        found,
        lambda: [Heading(f"Forecast for {found['module']}"), *forecast_blocks(found)],
        plot=plot,
        simulated=found["simulated"],
    )
