"""Blocks about the thermal, performance and ageing models."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from tracer.analysis.degradation.rates import years_of
from tracer.analysis.prediction.thermal import ThermalFit
from tracer.analysis.prediction.weather import Weather
from tracer.curve import Json
from tracer.report.blocks import Block, Chart, Charts, Heading, Series, Table, Text
from tracer.report.words import QUANTITIES, UNKNOWN, quantity, rounded, titled
from tracer.selection import moment


def thermal_blocks(fits: Sequence[ThermalFit], weather: Weather) -> list[Block]:
    rows = [
        [
            fit.model,
            ", ".join(f"{name} {rounded(value, fit.parameters_u95[name])}" for name, value in fit.parameters.items()),
            f"{fit.rmse:.2f}",
            UNKNOWN if fit.validation_rmse is None else f"{fit.validation_rmse:.2f}",
            str(fit.samples),
        ]
        for fit in fits
    ]
    shown = weather.rows(np.arange(0, len(weather), len(weather) // 3000 + 1))
    measured, best = shown["module"], fits[0]
    ends = [measured.min(), measured.max()]
    agreement = [
        Series(measured, best.predict(shown), best.model, "points"),
        Series(ends, ends, "Perfect", "dashed", 6),
    ]
    ranking = [Series([fit.model for fit in fits], [fit.validation_rmse or fit.rmse for fit in fits], style="bars")]
    return [
        Table(["Model, best first", "Parameters ± 95 %", "RMSE (K)", "On days left out (K)", "Rows"], rows),
        Charts(
            [
                Chart("Module temperature", "Measured (°C)", "Modelled (°C)", agreement),
                Chart("Error on days left out", "Model", "RMSE (K)", ranking),
            ]
        ),
    ]


def performance_blocks(found: Json) -> list[Block]:
    names = [
        n for n in ("isc", "voc", "imp", "vmp", "pmp", "ff", "efficiency", "iph", "i01", "i02", "rs", "rsh") if found[n]
    ]
    rows = [
        [QUANTITIES[n][0], quantity(found, n), quantity(found["ideal"], n) if n in found["ideal"] else ""]
        for n in names
    ]
    blocks: list[Block] = [
        Text(
            f"Model {found['diode_model']} from {found['reference']}, carried to {found['irradiance']:g} W/m² "
            f"and {found['temperature']:g} °C."
        ),
        Table(["", "Modelled", "Without resistances"], rows),
    ]
    ranked = [
        [
            m["model"],
            ", ".join(f"{k} {v:.4g}" for k, v in m["parameters"].items()),
            rounded(m["rmse"]),
            rounded(m["validation_rmse"]),
        ]
        for m in found["models"]
    ]
    ranked += [["diode model", "carried from one curve", UNKNOWN, rounded(found["diode_rmse"])]] * (
        found["diode_rmse"] is not None
    )
    blocks += (
        [Heading("Power models"), Table(["Best first", "Parameters", "RMSE (W)", "On unseen half (W)"], ranked)]
        if ranked
        else []
    )
    temperatures, grid = (dict.fromkeys(cell["temperature"] for cell in found["matrix"]), dict[float, list[str]]())
    for cell in found["matrix"]:
        grid.setdefault(cell["irradiance"], [f"{cell['irradiance']:g} W/m²"]).append(rounded(cell["pmp"]))
    blocks += [
        Heading("Power matrix, after IEC 61853-1"),
        Table([f"Pmp (W) by {found['best']}", *(f"{t:g} °C" for t in temperatures)], list(grid.values())),
    ]
    if energy := found["energy"]:
        blocks.append(
            Text(
                (
                    "Energy: {kwh:.4g} kWh from {irradiation:.4g} kWh/m² in {hours:.0f} h, without angular "
                    "or spectral losses."
                ).format(**energy)
            )
        )
    sweep = found["against_ambient"]
    charts = [
        Chart(
            QUANTITIES[n][0],
            f"Air (°C), {sweep['thermal_model']} model, wind {sweep['wind']:g} m/s",
            titled(n),
            [Series(sweep["ambient"], np.array(sweep[n]) * QUANTITIES[n][2])],
            n == "i01",
        )
        for n in ("iph", "i01", "rs", "rsh", "voc", "ff", "efficiency", "pmp")
        if all(sweep[n])
    ]
    return [*blocks, Charts(charts), *(Text(note, "note") for note in found["notes"])]


def forecast_blocks(found: Json) -> list[Block]:
    years, banded = found["years"], found["calibrated"]
    shown = [row for row in years if row["year"] in (0, 1, 2, len(years) - 1) or row["year"] % 5 == 0]
    rows = [
        [
            str(row["year"]),
            rounded(row["pmp"]),
            *[f"{row.get('pmp_low', 0):.4g} to {row.get('pmp_high', 0):.4g}"] * banded,
            f"{100 * row['retained']:.1f}",
            *(quantity(row, n, False) for n in ("ff", "rs", "rsh")),
        ]
        for row in shown
    ]
    modes = [
        [
            mode,
            f"{size:.3g}",
            *[" to ".join(f"{x:.3g}" for x in (found["sizes_band"] or {}).get(mode, ()))] * banded,
            f"{100 * found['shares'][mode]:.0f}",
        ]
        for mode, size in found["sizes"].items()
    ]

    def year(value: float | None) -> str:
        return "over 100" if value is None else f"{value:.0f}"

    band = f" (95 % band: {' to '.join(map(year, found['year_80_band']))})" if banded else ""
    blocks: list[Block] = [
        Text(
            f"Years until the power falls to 80 %: {year(found['year_80'])}{band}, at {found['voltage']:g} V "
            f"to ground, starting from {found['reference']}."
        ),
        *(Text(note, "note") for note in found["notes"]),
        Table(["Year", "Pmp (W)", *["95 % band (W)"] * banded, "Left (%)", *map(titled, ("ff", "rs", "rsh"))], rows),
        Table(["Mode", "Size", *["95 % band"] * banded, f"Share of the loss in year {len(years) - 1} (%)"], modes),
        *(Text(f"In this calibration, {text}.", "note") for text in found["confounded"]),
    ]
    if equal := found["years_per_damp_heat_test"]:
        blocks.append(
            Text(
                f"1000 h at 85 °C and 85 % equal {equal:.3g} years here, by Peck's law with "
                f"{found['constants']['energy']:g} eV and exponent {found['constants']['exponent']:g}."
            )
        )
    x = [row["year"] for row in years]
    series = (
        [Series(x, [row["pmp_low"] for row in years], "95 % band", "band", upper=[row["pmp_high"] for row in years])]
        if banded
        else []
    )
    series.append(Series(x, [row["pmp"] for row in years], "Forecast" if banded else "Forecast, not calibrated"))
    if history := found["history"]:
        ages = [years_of(datetime.fromisoformat(point["time"])) - years_of(moment(found["start"])) for point in history]
        series.append(Series(ages, [point["pmp"] for point in history], "Measured", "points", 1))
    return [*blocks, Charts([Chart(f"Forecast for {found['module']}", "Years in service", "Pmp at STC (W)", series)])]
