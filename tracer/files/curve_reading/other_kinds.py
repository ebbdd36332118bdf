"""Tell a table that is no curve: key points, weather, a spectrum or a tracking log."""

import re
from collections.abc import Sequence
from dataclasses import replace
from enum import Enum

import numpy as np

from tracer.curve import Array
from tracer.errors import InputError
from tracer.files.curve_reading.columns import ELECTRIC
from tracer.files.tables.names import Name, parse_name, result_in_column, with_peak_spelled
from tracer.files.tables.table import Table
from tracer.files.tables.times import DATE
from tracer.files.tables.units import IRRADIANCES, POWERS, TIMES, folded


class Kind(Enum):
    KEY_POINTS = (
        "a table of key points",
        "`tracer import` stores such tables, and `tracer coefficients`, `tracer degradation` and "
        "`tracer performance` take them. For power that was held over time, use `tracer stability`",
    )
    WEATHER = ("a weather file", "`tracer forecast --climate` and `tracer thermal fit` take weather")
    TRACKING = ("a tracking log (power against time at a nearly steady voltage)", "`tracer stability` takes those")
    SPECTRUM = ("a spectrum or a spectral response", "`tracer spectral` takes those")
    PAN = ("a PVsyst module file (PAN)", "`tracer module add NAME --type FILE` takes it as a datasheet")

    def __init__(self, noun: str, advice: str) -> None:
        self.noun = noun
        self.advice = advice


class WrongKindError(InputError):
    """The file is something else than curves."""

    def __init__(self, kind: Kind, file: str | None = None) -> None:
        self.kind = kind
        self.file = file
        subject = f"{file} cannot be read: it" if file else "It"
        super().__init__(f"{subject} is {kind.noun}, not an I-V curve. {kind.advice}.")

    def __reduce__(self) -> tuple[type, tuple[Kind, str | None]]:
        return type(self), (self.kind, self.file)


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])(?:{pattern})(?![a-z])")


RESULT_IN_WORDS = re.compile(
    r"(short|open).?circuit|kurzschluss|leerlauf|cortocircuito|court.circuit|circuit(o ab| ouv)"
)
OTHER_RESULTS = _words(r"jsc|jmpp?|[iuv]max|pce")
WAVELENGTH = _words(r"wave ?lengths?\w*|wvlgth|wl|wvl|lambda|λ|wellenl\w+|longitud de onda|longueur d.onde|nm")
OUTDOORS = _words(
    r"ghi|dni|dhi|g[bd]?\([hni]\)|allsky\w*|slrw|t2m|rh(2m)?|ws(10m)?|wind\w*|viento|vent|\w*humid\w+|humedad"
    r"|\w*feuchte\w*|rain\w*|precip\w+|dew ?point|dry.?bulb|globalstrahlung"
)
SENSED = _words(r"poa|gti|irr\w*|\w*strahlung|solar|radia\w+|\w*temp\w*|t_?(amb|air|mod)\w*|amb\w*|pressure")
CLOCK = _words(r"t|\w*time\w*|date|year|month|day|hours?|minute|mo|dy|hr|duration|elapsed|zeit\w*|tiempo|temps")
SUPPLY = _words(r"batt\w*|supply|logger")
OUTPUT = _words(r"p|power|pce|leistung|potencia|puissance")
TRACKER = _words(r"mppt?|track\w*")

LEAST_LOG_ROWS = 20
LEAST_DISTINCT_SHARE = 0.5  # of the rows, for a column to change with each of them
IDLE_SHARE = 0.05  # of the largest current or voltage; a log at night
STEADY = 0.3  # of the median, between the first and the last decile
STEADY_IF_NAMED = 0.6
LEAST_SWEPT = 0.05  # of the voltage, by which one that only runs one way must change to be a sweep
FOLLOWS = 0.6  # correlation, above which the current is a function of the voltage
SLOW_STEP = 30  # s between rows; no tracer is slower
FIRST_WAVELENGTHS = (200, 450)  # nm
LEAST_LAST_WAVELENGTH = 750  # nm


def _says(name: Name, pattern: re.Pattern[str]) -> bool:
    return bool(pattern.search(folded(name.text)) or pattern.search(" ".join(name.words)))


def is_a_result(name: Name) -> bool:
    """Whether a voltage or a current is one number of a curve, as in "Open-circuit voltage (V)"."""
    return _says(name, RESULT_IN_WORDS) or result_in_column(name) in ("isc", "voc", "imp", "vmp")


def _electric(names: Sequence[Name], *roles: str) -> list[int]:
    fitting = (column for column, name in enumerate(names) if name.role in roles)
    return [column for column in fitting if not is_a_result(names[column]) and not _says(names[column], SUPPLY)]


def _is_clock(name: Name) -> bool:
    if name.text.startswith("T") and name.joined == "t" and name.unit not in TIMES:
        return False  # a temperature
    return name.role in ("time", "point_time") or name.unit in TIMES or bool(CLOCK.fullmatch(name.joined))


def _is_sensed(name: Name) -> bool:
    roles = ("irradiance", "temperature", "ambient", "wind")
    return name.role in roles or name.unit in IRRADIANCES or _says(name, SENSED) or _says(name, OUTDOORS)


def _results(names: Sequence[Name]) -> list[int]:
    return [
        k for k, name in enumerate(names) if result_in_column(name) or is_a_result(name) or _says(name, OTHER_RESULTS)
    ]


def is_telling(names: Sequence[Name]) -> bool:
    """Whether these are names of columns, by which a table's kind may be told."""
    known = [name for name in names if name.role or _is_clock(name) or _is_sensed(name)]
    return len(known) + len(_results(names)) > 1 or any(_says(name, WAVELENGTH) for name in names)


def _changes_by_row(table: Table, column: int) -> bool:
    codes, _ = table.codes(column)
    return bool(np.count_nonzero(np.diff(codes)) >= LEAST_DISTINCT_SHARE * (len(codes) - 1))


def _spread(values: Array) -> float:
    low, middle, high = np.percentile(values, [10, 50, 90])
    return float((high - low) / middle) if middle else np.inf


def _is_slow(table: Table, clocks: list[int]) -> bool:
    """Whether times of day lie further apart than the points of any sweep."""
    for column in clocks:
        stamps = [re.search(r"(\d\d?):(\d\d)(?::(\d\d))?", text) for text in table.texts(column)[:LEAST_LOG_ROWS]]
        seconds = [int(stamp[1]) * 3600 + int(stamp[2]) * 60 + int(stamp[3] or 0) for stamp in stamps if stamp]
        if len(seconds) > 1 and np.median(np.abs(np.diff(seconds))) >= SLOW_STEP:
            return True
    return False


def _is_held(voltage: Array, current: Array, surely_a_log: bool) -> bool:
    """Whether the voltage stays near one value, and the current is not swept along a curve."""
    known = np.isfinite(voltage + current)
    v, i = np.abs(voltage[known]), np.abs(current[known])
    working = i > IDLE_SHARE * i.max(initial=0)
    if working.sum() < LEAST_LOG_ROWS / 2 or not v.any():
        return False
    steps = np.diff(v)
    if ((steps >= 0).all() or (steps <= 0).all()) and np.ptp(v) > LEAST_SWEPT * v.max():
        return False
    if surely_a_log:
        return _spread(v[working]) < STEADY_IF_NAMED
    if max(_spread(v[working]), _spread(v[v > IDLE_SHARE * v.max()])) > STEADY:
        return False
    if _spread(i) < STEADY or not np.ptp(v[working]) or not np.ptp(i[working]):
        return True
    return bool(abs(np.corrcoef(v[working], i[working])[0, 1]) < FOLLOWS)


def _is_tracking(table: Table) -> bool:
    names = table.names
    clocks = [column for column, name in enumerate(names) if _is_clock(name)]
    if not clocks or len(table.numbers(0)) < LEAST_LOG_ROWS:
        return False
    if not (clocks := [column for column in clocks if _changes_by_row(table, column)]):
        return False
    voltages, currents = _electric(names, "voltage"), _electric(names, "current", "density")
    outputs = [column for column, name in enumerate(names) if _says(name, OUTPUT) or name.unit in POWERS]
    if voltages and (loads := currents or outputs):
        named = _says(names[voltages[0]], TRACKER) and len(names[voltages[0]].words) > 1
        surely = named or _is_slow(table, clocks)
        return all(_is_held(table.numbers(column), table.numbers(loads[0]), surely) for column in voltages)
    plain_outputs = [column for column in outputs if _says(names[column], OUTPUT)]
    only_output = all(_is_clock(name) or column in plain_outputs for column, name in enumerate(names) if name.text)
    return bool(plain_outputs) and only_output and all(name.text for name in names[:2])


def refuse_tracking(table: Table) -> None:
    if _is_tracking(table):
        raise WrongKindError(Kind.TRACKING)


def _looks_like_a_spectrum(table: Table) -> bool:
    """Wavelengths in nm against a hump, which no current has."""
    if len(table.names) != 2 or any(name.role for name in table.names):
        return False
    x, y = table.numbers(0), table.numbers(1)
    if len(x) < LEAST_LOG_ROWS or not np.isfinite(x + y).all() or not (np.diff(x) > 0).all():
        return False
    in_range = FIRST_WAVELENGTHS[0] <= x[0] <= FIRST_WAVELENGTHS[1] and x[-1] >= LEAST_LAST_WAVELENGTH
    return bool(in_range and max(abs(y[0]), abs(y[-1])) < y.max() / 2)


def _is_key_points(table: Table) -> bool:
    results = [column for column in _results(table.names) if table.has_numbers(column)]
    conditioned = any(name.role in ("time", "temperature", "module") for name in table.names)
    if len(results) < (1 if conditioned and len(table.names) <= 3 else 2):
        return False
    if table.breaks and len(results) <= 2:  # a line of results, with bare points under it
        return False
    # Results may also be repeated, or written once, beside points that have no telling names.
    filled = [column for column in results if np.isfinite(table.numbers(column)).mean() > LEAST_DISTINCT_SHARE]
    return any(_changes_by_row(table, column) for column in filled)


def _is_weather(names: Sequence[Name]) -> bool:
    sensed = [name for name in names if _is_sensed(name)]
    others = [name for name in names if name.text and not _is_sensed(name) and not _is_clock(name)]
    timed = any(map(_is_clock, names))
    if any(_says(name, OUTDOORS) for name in sensed):
        return len(sensed) > 2 or timed
    # Two further columns may be a curve's.
    return timed and bool(sensed) and sum(not _says(name, SUPPLY) and name.joined != "record" for name in others) < 2


def _with_named_index(table: Table) -> Table:
    """pandas writes an index of times without a name."""
    if table.names[0].text or table.has_numbers(0) or not DATE.search(table.codes(0)[1][0]):
        return table
    return replace(table, names=[parse_name("time"), *table.names[1:]])


def table_kind(table: Table, by_names: bool = True) -> Kind | None:
    """None if it may hold curves. Without `by_names`, only what its numbers show counts."""
    table = _with_named_index(table)
    names = table.names
    if _is_tracking(table):
        has_station = any(_says(name, OUTDOORS) for name in names) and sum(map(_is_sensed, names)) > 2
        return Kind.WEATHER if has_station else Kind.TRACKING
    texts = [name.text for name in names]
    if by_names and with_peak_spelled(texts) != texts and _is_key_points(table):
        return Kind.KEY_POINTS
    voltages = _electric(names, "voltage")
    if not by_names or (voltages and _electric(names, "current", "density")):
        return None
    if not voltages and (_says(names[0], WAVELENGTH) or _looks_like_a_spectrum(table)):
        return Kind.SPECTRUM
    if (not voltages or len(_results(names)) > 2) and _is_key_points(table):
        return Kind.KEY_POINTS
    if not _electric(names, *ELECTRIC) and _is_weather(names):
        return Kind.WEATHER
    return None
