"""Weather from logger files, TMY3 and EPW. Whatever is odd is put right with a note, or refused."""

import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from tracer._support.encodings import decode, read_bytes
from tracer.analysis.prediction.weather import MOST_GAP, Weather
from tracer.curve import Array
from tracer.errors import InputError
from tracer.files.options import time_zone
from tracer.files.tables.columns import chosen_column, describe_column
from tracer.files.tables.finding import Table, find_tables
from tracer.files.tables.grid import WORKBOOK_MARKS, grids_of
from tracer.files.tables.names import IRRADIANCES, SPEEDS, TEMPERATURES, Name, folded
from tracer.files.tables.times import AmbiguousDateError, day_first, in_zone, parse_time

_HOT = r"t|temp\w*|\w+temp(eratur)?"
# For each quantity: a word that names it, words that may go with it, and words that rule it out.
WORDS = {
    "irradiance": (
        r"g|e|g?poa|gti|git|ghi|irr\w*|\w*strahlung\w*|\w*radia\w+|eclairement|pyran\w*|slrw|solar|gh|gi",
        r"global|in|plane|tilted|inplane",
        rf"{_HOT}|dni|dhi|diffuse|direct|rear|uv|angle|zenith|azimuth|time",
    ),
    "ambient": (
        r"ta|t2m|t?amb\w*|t?air\w*|temp(amb|air)\w*|aire|luft\w*|umgebung\w*|aussen\w*|outdoor|outside|dry|drybulb",
        rf"{_HOT}|bulb|de|del|l",
        r"pressure|mass|hum\w*|\w*feucht\w*|\w*druck|speed|rh",
    ),
    "module": (
        r"tm|tc|tpv|t?mod\w*|t?cell\w*|t?panel\w*|t?back\w*|bom|zell\w*|celula|pv",
        rf"{_HOT}|sheet|of|surface|de|del|du",
        r"ref\w*|power|volt\w*|curr\w*|irr\w*|id|name|inv\w*|mode|model",
    ),
    "wind": (
        r"w|ws|ws10m|wspd|v?wind\w*|viento|vent",
        r"speed|velocity|velocidad|vitesse|del|du|ms",
        r"\w*dir\w*|\w*richtung|gust|max|chill",
    ),
    "humidity": (r"rh|rhum|hr|\w*hum\w*|\w*feucht\w*", r"rel\w*|air|pct|percent", r"abs\w*|specific"),
}
PLAUSIBLE = {
    "irradiance": (-50, 2000),
    "ambient": (-70, 65),
    "module": (-70, 130),
    "wind": (0, 75),
    "humidity": (0, 105),
}


@dataclass(frozen=True)
class WeatherOptions:
    """`columns` maps a quantity, or "time", to a column's name or number. Tilt and azimuth are for typical years."""

    columns: Mapping[str, str | None] = field(default_factory=dict)
    timezone: str | None = None
    dayfirst: bool | None = None
    tilt: float | None = None
    azimuth: float | None = None


def _rank(name: Name, quantity: str) -> tuple[bool, int] | None:
    """Lower is better: in the module's plane before horizontal, then the fewest unexplained words."""
    naming, beside, against = (re.compile(pattern) for pattern in WORDS[quantity])
    words = [word for word in name.words if not word.isdigit() and word not in ("avg", "mean")]
    wrong_unit = name.unit and name.unit not in {"irradiance": IRRADIANCES, "wind": SPEEDS, "humidity": ("%",)}.get(
        quantity, TEMPERATURES
    )
    if wrong_unit or any(map(against.fullmatch, words)):
        return None
    if not any(map(naming.fullmatch, words)) and not (quantity == "irradiance" and name.unit in IRRADIANCES):
        return (True, 9) if quantity == "ambient" and len(words) == 1 and re.fullmatch(_HOT, words[0]) else None
    if quantity == "wind" and "w" in words and len(words) > 1:
        return None
    flat = quantity == "irradiance" and any(word in ("ghi", "gh", "horizontal") for word in words)
    return flat, sum(not naming.fullmatch(word) and not beside.fullmatch(word) for word in words)


def _find_column(table: Table, quantity: str, options: WeatherOptions, notes: list[str]) -> int | None:
    if choice := options.columns.get(quantity):
        return chosen_column(table, choice, f"--{quantity}-column")
    ranks = {
        k: rank
        for k, name in enumerate(table.names)
        if (rank := _rank(name, quantity)) and np.isfinite(table.numbers(k)).any()
    }
    best = [k for k, rank in ranks.items() if rank == min(ranks.values())]
    if len(best) > 1:
        raise InputError(
            f"{' and '.join(describe_column(table, k) for k in best)} could each be the {quantity}. Choose "
            f"with --{quantity}-column"
        )
    if best and quantity == "irradiance" and ranks[best[0]][0]:
        notes.append("The irradiance is horizontal, and was used as if it were in the module's plane.")
    return best[0] if best else None


def sound_values(quantity: str, values: Array, unit: str, notes: list[str]) -> Array:
    """In the base unit, with sentinels and impossible readings as NaN."""
    present = int(np.isfinite(values).sum())
    marked = (
        (values <= -99)
        | (np.abs(values) > 5000)
        | (np.isin(values, (99.9, 999, 999.9)) & (quantity not in ("irradiance", "humidity")))
    )
    values = np.where(marked, np.nan, values)
    middle, top = np.nanpercentile(values, [50, 99]) if np.isfinite(values).any() else (np.nan, np.nan)
    if quantity in ("ambient", "module"):
        if middle > 200 and unit != "k":
            notes.append(f"The {quantity} temperature is in kelvin, and was converted.")
        factor, offset = TEMPERATURES["k" if middle > 200 else unit if unit in TEMPERATURES else "c"]
        values = values * factor + offset
    elif quantity == "humidity" and top <= 1.05:
        notes.append("The humidity is a fraction, and was converted to per cent.")
        values = 100 * values
    elif quantity == "irradiance" and not unit and 0.1 < top < 2:
        notes.append("The irradiance is in kW/m², and was converted.")
        values = 1000 * values
    else:
        values = values * {**IRRADIANCES, **SPEEDS}.get(unit, 1.0)
    low, high = PLAUSIBLE[quantity]
    if np.count_nonzero(impossible := (values < low) | (values > high)) > 0.1 * present:
        raise InputError(
            f"its {quantity} is often outside {low} to {high}. Put its unit in the column's name, as in (°F) or (km/h)"
        )
    values = np.where(impossible, np.nan, values)
    if lost := present - int(np.isfinite(values).sum()):
        notes.append(f"{lost} {quantity} value(s) are sentinels such as -9999 or impossible, and were left out.")
    return np.maximum(values, 0) if quantity == "irradiance" else values


def _stamps(table: Table, options: WeatherOptions) -> list[str]:
    if choice := options.columns.get("time"):
        named = [k for k, name in enumerate(table.names) if folded(choice) in (folded(name.text), str(k + 1))]
        if not named:
            raise InputError(f'--time-column "{choice}" is none of its columns')
        return table.texts(named[0])
    by_name = {name.joined: k for k, name in enumerate(table.names)}
    if {"year", "month", "day", "hour"} <= by_name.keys():
        parts = [table.numbers(by_name[p]) for p in ("year", "month", "day", "hour", "minute") if p in by_name]
        return [f"{r[0]:.0f}-{r[1]:.0f}-{r[2]:.0f} {r[3]:.0f}:{(*r, 0)[4]:02.0f}" for r in zip(*parts)]
    columns = [k for k, name in enumerate(table.names) if name.role == "time"][:2]
    columns = columns or [
        k for k in range(min(2, len(table.names))) if re.search(r"\d[:/-]\d|\d\.\d+\.\d", table.texts(k)[0])
    ]
    if columns and re.search(r"\d[./-]\d.*\d:\d", table.texts(columns[0])[-1]):
        columns = columns[:1]
    return [" ".join(cells) for cells in zip(*map(table.texts, columns))]


def _times(stamps: Sequence[str], options: WeatherOptions, notes: list[str]) -> list[datetime | None]:
    order = day_first(stamps) if options.dayfirst is None else options.dayfirst
    try:
        return [parse_time(stamp, order) for stamp in stamps]
    except AmbiguousDateError:
        readings = {first: [parse_time(stamp, first) for stamp in stamps] for first in (False, True)}
    spans = {first: np.ptp([time.toordinal() for time in times if time]) for first, times in readings.items()}
    first = bool(spans[True] < spans[False])
    notes.append(
        f"Dates were read with the {'day' if first else 'month'} first"
        + (", which makes them consecutive" if spans[True] != spans[False] else "")
        + "; --dayfirst or --monthfirst settles it."
    )
    return readings[first]


def _timed(
    columns: dict[str, Array], times: list[datetime | None], options: WeatherOptions, notes: list[str]
) -> Weather:
    known = [time for time in times if time]
    if len(known) < 0.5 * len(times) or not known:
        return Weather(columns, notes=[*notes, "No times were found, so each row counts as one hour."])
    offsets = {time.utcoffset() for time in known}
    if len(offsets) > 1 and None in offsets and not options.timezone:
        raise InputError("some of its times have a zone and some have none. Give --timezone for those without")
    notes += ["Times are in more than one zone, and were brought to UTC."] * (len(offsets) > 1)
    zone = time_zone(options.timezone) if options.timezone else UTC
    seconds = np.array([in_zone(time, zone).timestamp() if time else np.nan for time in times])
    distinct, first = np.unique(seconds, return_index=True)
    rows = first[np.isfinite(distinct)]
    if len(rows) < len(times):
        notes.append(f"{len(times) - len(rows)} row(s) with a repeated or unreadable time were left out.")
    weather = Weather(columns, seconds, np.array([time.toordinal() if time else 0 for time in times]), notes).rows(rows)
    if len(steps := np.diff(seconds[rows])):
        gaps = steps > MOST_GAP * (usual := np.median(steps))
        notes += [f"{gaps.sum()} gap(s) of {steps[gaps].sum() / 3600:.3g} h in all were left out."] * bool(gaps.any())
        notes += ["The time step is irregular; each row counts for the time around it."] * bool(
            np.ptp(steps[~gaps]) > 0.1 * usual
        )
    return weather


def _typical_year(text: str, options: WeatherOptions) -> Weather:
    import pandas as pd
    from pvlib import iotools, irradiance, solarposition

    epw = text.startswith("LOCATION,")
    try:
        data, site = (iotools.read_epw if epw else iotools.read_tmy3)(io.StringIO(text), coerce_year=1990)
    except (ValueError, KeyError, IndexError, TypeError) as error:
        raise InputError(f"it is a damaged {'EPW' if epw else 'TMY3'} file ({error})") from error
    latitude = site["latitude"]
    tilt = abs(latitude) if options.tilt is None else options.tilt
    azimuth = (180 if latitude >= 0 else 0) if options.azimuth is None else options.azimuth
    # pvlib labels an EPW hour by its start and a TMY3 hour by its end.
    middle = data.index + pd.Timedelta(minutes=30 if epw else -30)
    sun = solarposition.get_solarposition(middle, latitude, site["longitude"], method="ephemeris")
    notes = [f"Irradiance was transposed to a tilt of {tilt:.0f}° and an azimuth of {azimuth:.0f}°."]
    beam, whole, diffuse = (
        sound_values("irradiance", data[name].to_numpy(float), "w/m2", notes) for name in ("dni", "ghi", "dhi")
    )
    angles = sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy()
    columns = {
        "irradiance": irradiance.get_total_irradiance(tilt, azimuth, *angles, beam, whole, diffuse)["poa_global"]
    }
    for quantity, name in (("ambient", "temp_air"), ("wind", "wind_speed"), ("humidity", "relative_humidity")):
        columns[quantity] = sound_values(quantity, data[name].to_numpy(float), "", notes)
    hours = np.arange(len(data))
    return Weather(columns, middle[0].timestamp() + 3600.0 * hours, hours // 24, notes)


def read_weather(path: Path, options: WeatherOptions | None = None) -> Weather:
    options, data = options or WeatherOptions(), read_bytes(path)
    named = {folded(choice) for choice in options.columns.values() if choice}

    def wanted(names: Sequence[Name]) -> bool:
        found = sum(any(_rank(name, quantity) for name in names) for quantity in WORDS)
        return found + sum(folded(name.text) in named for name in names) >= 2

    try:
        head = "" if data.startswith(WORKBOOK_MARKS) else decode(data[:4000])
        if head.startswith("LOCATION,") or "Date (MM/DD/YYYY),Time (HH:MM),ETR" in head:
            return _typical_year(decode(data), options)
        grids = grids_of(data)
        tables = [t for grid in grids for t in find_tables(grid, wanted)]
        tables = tables or [t for grid in grids for t in find_tables(grid, wanted, unnamed=bool(named))]
        notes: list[str] = []
        found = {q: k for q in WORDS if tables and (k := _find_column(tables[0], q, options, notes)) is not None}
        if not found:
            raise InputError(
                "no weather columns were recognised. Name them with --irradiance-column, --ambient-column "
                "and --module-column"
            )
        notes.insert(
            0, "Columns: " + ", ".join(f"{q} is {describe_column(tables[0], k)}" for q, k in found.items()) + "."
        )
        tables = [table for table in tables if table.names == tables[0].names]
        raw = {q: np.concatenate([table.numbers(k) for table in tables]) for q, k in found.items()}
        columns = {q: sound_values(q, raw[q], tables[0].names[k].unit, notes) for q, k in found.items()}
        return _timed(
            columns, _times([s for table in tables for s in _stamps(table, options)], options, notes), options, notes
        )
    except InputError as error:
        raise InputError(f"{path.name} cannot be read as weather: {error}.") from error
