"""Groups of options that many commands share, and the decorator that spreads them into a command."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from tracer.errors import InputError
from tracer.selection import Selection, moment

if TYPE_CHECKING:
    from tracer.files.options import ReadOptions
    from tracer.files.readers.weather import WeatherOptions
    from tracer.services.finding_curves import Sources

Curves = Annotated[
    list[str] | None, Argument(metavar="[CURVE]...", help="Files, folders, globs, or stored curves' ids.")
]
ModuleName = Annotated[str | None, Option("--module", help="A stored module, a datasheet's name, or a new name.")]
ModuleNames = Annotated[list[str] | None, Option("--module", help="A module; repeat it for several.")]
ModuleType = Annotated[str | None, Option("--type", help="A datasheet's name.")]
BenchName = Annotated[
    str | None, Option("--bench", metavar="NAME|FILE", help="Default: TRACER_BENCH, your bench.toml, else sim.")
]
Specification = Annotated[
    str | None, Option("--bench", metavar="NAME|FILE", help="The bench that measured the files, for their budget.")
]
Method = Annotated[str, Option(help="Key points by emery or astm.")]
Model = Annotated[str, Option(help="ddm, ddm-free or sdm.")]
Bounds = Annotated[str, Option(help="curve (scaled from it) or paper (table 7).")]
Budget = Annotated[bool, Option("--budget", help="Show each line of the uncertainty.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Save a plot as PNG, SVG or PDF.")]
Save = Annotated[bool, Option("--save", help="Keep the result with the module.")]
Trace = Annotated[
    Path | None, Option(metavar="FILE", help="Log every byte exchanged with the instruments, to play back.")
]
Seed = Annotated[int | None, Option(min=0, help="Draws a simulated bench's noise and calibration errors.")]
Baseline = Annotated[str | None, Option(help="datasheet, a curve's id, or a file with a curve or key points.")]
Column = Annotated[str | None, Option(metavar="NAME|N", help="By name, or by number from 1.")]
DayFirst = Annotated[bool | None, Option("--dayfirst/--monthfirst", help="How to read 01/02/2026.", show_default=False)]
Zone = Annotated[str | None, Option(help="Of times that have none, such as Europe/Madrid. Default: UTC.")]


@dataclass(frozen=True)
class Common:
    db: Annotated[
        str | None, Option(metavar="PATH|URL", help="Default: TRACER_DB, else a file in your data folder.")
    ] = None
    json: Annotated[bool, Option("--json", help="Print one JSON document and nothing else.")] = False


@dataclass(frozen=True)
class Chosen:
    since: Annotated[str | None, Option(metavar="DATE", help="Stored curves from this date or time.")] = None
    until: Annotated[str | None, Option(metavar="DATE", help="Stored curves up to and including this date.")] = None
    campaign: Annotated[str | None, Option(help="Stored curves of this campaign.")] = None

    def selection(self, **more: Any) -> Selection:
        return Selection(campaign=self.campaign, since=moment(self.since), until=moment(self.until, end=True), **more)


@dataclass(frozen=True)
class Reading:
    cells: Annotated[int | None, Option(help="Cells in series.")] = None
    temperature: Annotated[float | None, Option(help="°C, where a curve has none.")] = None
    irradiance: Annotated[float | None, Option(help="W/m², where a curve has none.")] = None
    area: Annotated[str | None, Option(help="m², or with a unit: 0.16cm2.")] = None
    ambient: Annotated[float | None, Option(help="Air in °C, for the module's thermal model.")] = None
    wind: Annotated[float | None, Option(help="m/s, for the module's thermal model.")] = None
    dark: Annotated[bool, Option("--dark", help="The files hold dark curves.")] = False
    voltage_column: Column = None
    current_column: Column = None
    voltage_unit: Annotated[str | None, Option(help="V or mV.")] = None
    current_unit: Annotated[str | None, Option(help="A, mA, uA, mA/cm2 or A/cm2.")] = None
    voltage_scale: Annotated[float | None, Option(help="Factor from the column to volts.")] = None
    current_scale: Annotated[float | None, Option(help="Factor from the column to amperes.")] = None
    timezone: Zone = None
    dayfirst: DayFirst = None

    def options(self, module: str | None) -> "ReadOptions":
        from tracer.files.options import ReadOptions, square_metres

        given: dict[str, Any] = {**vars(self), "module": module}
        given["area"] = square_metres(self.area) if self.area else None
        return ReadOptions(**given)


@dataclass(frozen=True)
class Input:
    """Everything that says which curves, and how to read them."""

    common: Common
    chosen: Chosen
    reading: Reading
    curves: Curves = None
    module: ModuleName = None
    bench: Specification = None

    def sources(self) -> "Sources":
        from tracer.services.finding_curves import Sources

        return Sources(
            self.curves or [], self.chosen.selection(), self.reading.options(self.module), self.common.db, self.bench
        )


@dataclass(frozen=True)
class WeatherColumns:
    irradiance_column: Column = None
    ambient_column: Column = None
    module_column: Column = None
    wind_column: Column = None
    humidity_column: Column = None
    time_column: Column = None
    timezone: Zone = None
    dayfirst: DayFirst = None
    tilt: Annotated[float | None, Option(min=0, max=90, help="For TMY3 and EPW. Default: the latitude.")] = None
    azimuth: Annotated[float | None, Option(min=0, max=360, help="For TMY3 and EPW; 180 faces south.")] = None

    def options(self) -> "WeatherOptions":
        from tracer.files.readers.weather import WeatherOptions

        columns = {
            name.removesuffix("_column"): value for name, value in vars(self).items() if name.endswith("_column")
        }
        return WeatherOptions(columns, self.timezone, self.dayfirst, self.tilt, self.azimuth)


def assignments(texts: list[str] | None, flag: str) -> dict[str, float]:
    """NAME=NUMBER, repeated or separated by commas."""
    try:
        pairs = [pair.split("=") for text in texts or () for pair in text.split(",")]
        return {name.strip(): float(value) for name, value in pairs}
    except ValueError:
        raise InputError(f"{flag} takes NAME=NUMBER, not {' '.join(texts or ())}.") from None


def _spread(owner: Any) -> list[inspect.Parameter]:
    own = list(inspect.signature(owner).parameters.values())
    plain = [p.replace(kind=p.KEYWORD_ONLY) for p in own if not is_dataclass(p.annotation)]
    return plain + [inner for p in reversed(own) if is_dataclass(p.annotation) for inner in _spread(p.annotation)]


def _gathered(kind: Any, values: dict[str, Any]) -> Any:
    return kind(**{f.name: _gathered(f.type, values) if is_dataclass(f.type) else values[f.name] for f in fields(kind)})


def command(app: typer.Typer, name: str, example: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Register a command; a parameter that is a dataclass becomes that class's options."""

    def register(function: Callable[..., None]) -> Callable[..., None]:
        def run(**values: Any) -> None:
            own = inspect.signature(function).parameters
            function(
                **{
                    n: _gathered(p.annotation, values) if is_dataclass(p.annotation) else values[n]
                    for n, p in own.items()
                }
            )

        parameters = _spread(function)
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {p.name: p.annotation for p in parameters}
        app.command(name, help=inspect.getdoc(function), epilog=f"\b\nExample:\n  {example}")(run)
        return function

    return register


def group(help: str, example: str) -> typer.Typer:
    return typer.Typer(
        help=help, epilog=f"\b\nExample:\n  {example}", no_args_is_help=True, add_completion=False,
        rich_markup_mode=None, pretty_exceptions_enable=False, context_settings={"help_option_names": ["-h", "--help"]},
    )  # fmt: skip
