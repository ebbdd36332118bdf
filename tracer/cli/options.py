"""Groups of options that many commands share."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from tracer.cli.paths import PathKind
from tracer.cli.weather_options import Format
from tracer.cli.weather_options import WeatherColumns as WeatherColumns
from tracer.errors import InputError
from tracer.selection import Selection
from tracer.technology import Technology

if TYPE_CHECKING:
    from tracer.files.options import ReadOptions
    from tracer.services.finding_curves import Sources

Curves = Annotated[
    list[str] | None,
    Argument(metavar="[CURVE]...", help="Files, folders, patterns such as *.csv, or stored curves' ids."),
    PathKind.FILE,
]
ModuleName = Annotated[
    str | None, Option("--module", help="A stored module, a datasheet's name, or a new name."), PathKind.DATASHEET
]
ModuleNames = Annotated[
    list[str] | None, Option("--module", help="A module; repeat it for several."), PathKind.DATASHEET
]
ModuleType = Annotated[
    str | None,
    Option("--type", help="A datasheet: its name, a name in the CEC list, or a TOML or PAN file."),
    PathKind.DATASHEET,
]
BenchName = Annotated[
    str | None,
    Option("--bench", metavar="NAME|FILE", help="The bench. Default: TRACER_BENCH, your bench.toml, else sim."),
    PathKind.FILE,
]
Specification = Annotated[
    str | None,
    Option("--bench", metavar="NAME|FILE", help="The bench that measured the files, for their budget."),
    PathKind.FILE,
]
Method = Annotated[str, Option(help="Key points by emery or astm.")]
Model = Annotated[str, Option(help="The diode model: ddm, ddm-free or sdm.")]
Bounds = Annotated[str, Option(help="The fit's bounds: curve (scaled from it) or paper (table 7).")]
Budget = Annotated[bool, Option("--budget", help="Show each line of the uncertainty.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Save a plot as PNG, SVG or PDF."), PathKind.OUTPUT]
Save = Annotated[bool, Option("--save", help="Keep the result with the module.")]
Trace = Annotated[
    Path | None,
    Option(metavar="FILE", help="Log every byte exchanged with the instruments, to play back."),
    PathKind.OUTPUT,
]
Seed = Annotated[int | None, Option(min=0, help="Draws a simulated bench's noise and calibration errors.")]
Baseline = Annotated[
    str | None, Option(help="datasheet, a curve's id, or a file with a curve or key points."), PathKind.FILE
]
Column = Annotated[str | None, Option(metavar="NAME|N", help="By name, or by number from 1.")]
SideColumn = Annotated[str | None, Option(metavar="NAME|N", help="By name, by number from 1, or none.")]
DayFirst = Annotated[bool | None, Option("--dayfirst/--monthfirst", help="How to read 01/02/2026.", show_default=False)]
Zone = Annotated[str | None, Option(help="The time zone of times that have none, such as Europe/Madrid. Default: UTC.")]
Log = Annotated[str | None, Option("--campaign", help="Use this campaign's weather log.")]
ThermalModel = Annotated[str | None, Option(help="noct, noct-1p, noct-2p, ross, king, servant, mattei or faiman.")]


@dataclass(frozen=True)
class Common:
    db: Annotated[
        str | None,
        Option(metavar="PATH|URL", help="The database. Default: TRACER_DB, else a file in your data folder."),
        PathKind.DATABASE,
    ] = None
    json: Annotated[bool, Option("--json", help="Print one JSON document and nothing else.")] = False


@dataclass(frozen=True)
class Chosen:
    since: Annotated[str | None, Option(metavar="DATE", help="Stored curves from this date or time.")] = None
    until: Annotated[str | None, Option(metavar="DATE", help="Stored curves up to and including this date.")] = None
    campaign: Annotated[str | None, Option(help="Stored curves of this campaign.")] = None

    def selection(self, **more: Any) -> Selection:
        return Selection(campaign=self.campaign, since=self.since, until=self.until, **more)


@dataclass(frozen=True)
class Reading:
    cells: Annotated[int | None, Option(help="Cells in series.")] = None
    temperature: Annotated[float | None, Option(help="Module temperature in °C, where a curve has none.")] = None
    irradiance: Annotated[float | None, Option(help="Irradiance in W/m², where a curve has none.")] = None
    area: Annotated[str | None, Option(help="The device's area in m², or with a unit: 0.16cm2.")] = None
    ambient: Annotated[float | None, Option(help="Air in °C, for the module's thermal model.")] = None
    wind: Annotated[float | None, Option(help="Wind in m/s, for the module's thermal model.")] = None
    dark: Annotated[bool | None, Option("--dark/--no-dark", help="The files hold dark curves.", show_default=False)] = (
        None
    )
    voltage_column: Column = None
    current_column: Column = None
    voltage_unit: Annotated[str | None, Option(help="V or mV.")] = None
    current_unit: Annotated[str | None, Option(help="A, mA, uA, mA/cm2 or A/cm2.")] = None
    voltage_scale: Annotated[float | None, Option(help="Factor from the column to volts.")] = None
    current_scale: Annotated[float | None, Option(help="Factor from the column to amperes.")] = None
    timezone: Zone = None
    dayfirst: DayFirst = None
    technology: Annotated[str | None, Option(help=f"{', '.join(Technology)}.")] = None
    rear_irradiance: Annotated[float | None, Option(help="W/m² on the rear, where a curve has none.")] = None
    bifaciality: Annotated[float | None, Option(help="The rear's response as a fraction of the front's.")] = None
    lead_resistance: Annotated[
        float | None, Option(metavar="OHMS", help="Of both leads together, to correct a two-wire curve.")
    ] = None
    spectral_factor: Annotated[float | None, Option(help="Spectral mismatch; it multiplies the irradiance.")] = None
    spectral_factor_u95: Annotated[float | None, Option(help="That factor's 95 % half-width.")] = None
    area_u95: Annotated[str | None, Option(help="The area's 95 % half-width: m², or with a unit.")] = None
    irradiance_column: SideColumn = None
    temperature_column: SideColumn = None
    time_column: SideColumn = None
    curve_column: SideColumn = None
    module_column: SideColumn = None
    format: Format = None

    def options(self, module: str | None) -> "ReadOptions":
        from tracer.files.options import ReadOptions

        given: dict[str, Any] = {**vars(self), "module": module}
        return ReadOptions().with_changes({name: value for name, value in given.items() if value != ""})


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


def assignments(texts: list[str] | None, flag: str) -> dict[str, float]:
    """NAME=NUMBER, repeated or separated by commas."""
    try:
        pairs = [pair.split("=") for text in texts or () for pair in text.split(",")]
        return {name.strip(): float(value) for name, value in pairs}
    except ValueError:
        raise InputError(f"{flag} takes NAME=NUMBER, not {' '.join(texts or ())}.") from None
