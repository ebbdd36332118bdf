"""`tracer performance`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Option

from tracer.cli.options import Input, Model, Plot, ThermalModel
from tracer.cli.output import finish, warn
from tracer.cli.paths import PathKind
from tracer.cli.registering import command, single
from tracer.cli.weather_options import Azimuth, InPlane, Latitude, Longitude, Tilt, WeatherColumns
from tracer.errors import InputError
from tracer.report.blocks import Block, notes

app = single()


@command(
    app,
    "performance",
    "tracer performance --module roof-1 --to-irradiance 600 --to-temperature 50 --plot performance.png",
)
def performance(
    given: Input,
    model: Model = "ddm",
    to_irradiance: Annotated[float, Option(help="The target irradiance in W/m².")] = 1000.0,
    to_temperature: Annotated[float, Option(help="The target temperature in °C.")] = 25.0,
    to_wind: Annotated[float, Option(help="m/s, for the plots against air temperature.")] = 1.0,
    thermal: ThermalModel = None,
    weather: Annotated[Path | None, Option(metavar="FILE", help="Give the energy for this weather.")] = None,
    tilt: Tilt = None,
    plot: Plot = None,
    pan: Annotated[
        Path | None, Option(metavar="FILE", help="Write a PVsyst file from the measured matrix."), PathKind.OUTPUT
    ] = None,
    azimuth: Azimuth = None,
    latitude: Latitude = None,
    longitude: Longitude = None,
    in_plane: InPlane = None,
    against: Annotated[
        str | None,
        Option(
            metavar="NAME[=FROM:TO[:STEP]]", help="Curves against temperature, ambient, irradiance, wind or voltage."
        ),
    ] = None,
    each: Annotated[
        str | None,
        Option(
            metavar="NAME[=A,B,C]", help="A curve for each temperature, ambient, irradiance, wind or thermal model."
        ),
    ] = None,
    quantity: Annotated[
        list[str] | None, Option(metavar="NAME", help="What those curves show, such as voc or pmp,temperature.")
    ] = None,
    to_ambient: Annotated[float | None, Option(help="°C of the air for those curves; the module's follows.")] = None,
    shunt_slope: Annotated[float | None, Option(help="Fall of Rsh in those curves, in %/K; 0.38 unless given.")] = None,
    changes: Annotated[bool, Option("--changes", help="Plot their changes from end to end, as bars.")] = False,
) -> None:
    """What a module delivers at other conditions, from its curves, a key point matrix or its datasheet."""
    from tracer.files.saved_formats import for_curves_and_weather
    from tracer.report.content.curve import iv_charts
    from tracer.report.content.dependence import dependence_blocks
    from tracer.report.content.performance import origin_blocks, pan_blocks, performance_blocks
    from tracer.services.plot_files import check_plot_path
    from tracer.services.weather_inputs import load_weather
    from tracer.workflows.performance import performance

    check_plot_path(plot)
    if changes and (not against or against.strip().lower() == "voltage"):
        raise InputError("--changes needs --against temperature, ambient, irradiance or wind.")
    year = None
    if weather:
        of_curves, of_weather = for_curves_and_weather(given.reading.format)
        given = replace(given, reading=replace(given.reading, format=of_curves))
        # These flags are for the files of curves, if there are any.
        shared = () if given.curves else ("irradiance_column", "module_column", "time_column")
        reading = WeatherColumns(
            **{name: getattr(given.reading, name) for name in shared},
            timezone=given.reading.timezone,
            dayfirst=given.reading.dayfirst,
            tilt=tilt,
            azimuth=azimuth,
            latitude=latitude,
            longitude=longitude,
            in_plane=in_plane,
            format=of_weather,
        )
        year = load_weather(weather, None, None, reading.options(), None)
        if given.common.json:
            warn(year.notes)
    sources = given.sources()
    found = performance(
        sources,
        model=model,
        irradiance=to_irradiance,
        temperature=to_temperature,
        wind=to_wind,
        thermal=thermal,
        weather=year,
        pan=pan,
        against=against,
        each=each,
        quantities=quantity or (),
        ambient=to_ambient,
        shunt_slope=shunt_slope,
    )

    def blocks() -> list[Block]:
        if against:
            made = [*origin_blocks(found.values), *dependence_blocks(found.dependence, changes), *notes(found.notes)]
        else:
            made = performance_blocks(found.values)
        if found.expected and found.measured and not against:
            made.insert(0, iv_charts([found.expected, found.measured], ["Expected", "Measured"], dashed=1))
        return made + pan_blocks(found.pan) if pan else made

    errors = [reason for _, reason in sources.failures]
    finish(given.common, found.values, blocks, plot=plot, simulated=found.values.simulated, errors=errors)
