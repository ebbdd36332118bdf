"""`tracer stability`."""

from typing import Annotated

from typer import Argument, Option

from tracer.cli.log_options import LogColumns
from tracer.cli.options import Budget, Column, Common, DayFirst, ModuleName, Plot, SideColumn, Zone
from tracer.cli.output import finish
from tracer.cli.paths import PathKind
from tracer.cli.registering import command, single
from tracer.cli.weather_options import Format

app = single()

Logs = Annotated[
    list[str] | None,
    Argument(metavar="[FILE|ID]...", help="Files, folders, globs, or stored logs' ids."),
    PathKind.FILE,
]


@command(app, "stability", "tracer stability tracking.csv --window 30")
def stability(
    common: Common,
    columns: LogColumns,
    logs: Logs = None,
    window: Annotated[
        float | None, Option(metavar="SECONDS", help="The end that is judged. Default: the run's own, else 60.")
    ] = None,
    limit: Annotated[
        float | None, Option(help="The drift that is still stable, in %/min. Default: the run's own, else 0.1.")
    ] = None,
    rule: Annotated[str, Option(help="For T80 and T95: medians or nomad.")] = "medians",
    median_hours: Annotated[float, Option(help="The span of each median.")] = 6.0,
    budget: Budget = False,
    plot: Plot = None,
    module: ModuleName = None,
    campaign: Annotated[str | None, Option(help="All that this campaign held, as one log a module.")] = None,
    area: Annotated[str | None, Option(help="m², or with a unit: 0.16cm2.")] = None,
    area_u95: Annotated[str | None, Option(help="The area's 95 % half-width: m², or with a unit.")] = None,
    irradiance: Annotated[float | None, Option(help="W/m², where a log has none.")] = None,
    temperature: Annotated[float | None, Option(help="°C, where a log has none.")] = None,
    time_column: SideColumn = None,
    voltage_column: Column = None,
    current_column: Column = None,
    irradiance_column: SideColumn = None,
    temperature_column: SideColumn = None,
    module_column: SideColumn = None,
    voltage_unit: Annotated[str | None, Option(help="V or mV.")] = None,
    current_unit: Annotated[str | None, Option(help="A, mA, uA, mA/cm2 or A/cm2.")] = None,
    timezone: Zone = None,
    dayfirst: DayFirst = None,
    format: Format = None,
) -> None:
    """Stabilised power, drift, T80 and T95 of tracking logs. Nothing is stored."""
    from tracer.report.content.stability import stability_blocks
    from tracer.services.plot_files import check_plot_path
    from tracer.workflows.stability import stability

    check_plot_path(plot)
    results = stability(
        logs or [],
        window=window,
        limit=limit,
        rule=rule,
        median_hours=median_hours,
        module=module,
        db=common.db,
        campaign=campaign,
        area=area,
        area_u95=area_u95,
        irradiance=irradiance,
        temperature=temperature,
        time_column=time_column,
        voltage_column=voltage_column,
        current_column=current_column,
        irradiance_column=irradiance_column,
        temperature_column=temperature_column,
        module_column=module_column,
        voltage_unit=voltage_unit,
        current_unit=current_unit,
        timezone=timezone,
        dayfirst=dayfirst,
        format=format,
        **vars(columns),
    )
    finish(
        common,
        [result.to_json() for result in results],
        lambda: stability_blocks(results, budget),
        plot=plot,
        simulated=any(result.simulated for result in results),
        errors=[result.error for result in results if result.error],
    )
