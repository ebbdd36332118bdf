"""Any result as one flat row, with keys named as its attributes."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields, is_dataclass
from datetime import UTC, date, datetime
from numbers import Real
from typing import Any, get_type_hints

from tracer._support.lent import Lent
from tracer._support.record import Record
from tracer.analysis.diode_fit.fit_result import Fit
from tracer.analysis.prediction.thermal import ThermalFits
from tracer.analysis.prediction.weather import Weather
from tracer.analysis.translation.translated import Translated
from tracer.curve import Curve, Json
from tracer.errors import InputError
from tracer.files.writers.columns import flat_result
from tracer.quantities import CONDITIONS
from tracer.result import IDENTITY, Result

DEEPEST = 2  # levels of parts that get columns, as in rates_pmp_rate
LEFT_OUT = ("budget", "records")  # their keys differ from one result to the next
HOLDERS = ("values", "record", "parameters", "parameters_u95")  # of what a result shows as its own attributes
JOINED = ("flags", "notes", "warnings")


def _attributes(item: Any) -> Json:
    """Keys, or else fields, properties and whatever else the item lists in `dir`."""
    if isinstance(item, Mapping):
        declared = get_type_hints(type(item)) if isinstance(item, Record) else {}
        known = {name: getattr(item, name) for name in declared if name not in item and hasattr(item, name)}
        return {**item, **known}
    names = [own.name for own in fields(item)]
    names += [name for name, own in vars(type(item)).items() if isinstance(own, Lent | property)]
    usual = set(object.__dir__(item))
    if shown := [name for name in item.__dir__() if name not in usual]:
        names = shown + [name for name in names if name not in HOLDERS]
    return {name: getattr(item, name) for name in names if not name.startswith("_")}


def _has_attributes(item: Any) -> bool:
    return isinstance(item, Mapping) or (is_dataclass(item) and not isinstance(item, type))


def _flat(values: Mapping[str, Any], depth: int = DEEPEST) -> Json:
    """A part's columns carry its name as a prefix. Arrays, curves and lists of parts have no place in a row."""
    row: Json = {}
    for name, value in values.items():
        if name in LEFT_OUT or isinstance(value, Curve):
            continue
        if value is None or isinstance(value, str | Real | date) or getattr(value, "shape", None) == ():
            row[name] = value
        elif name in JOINED:
            row[name] = " ".join(value)
        elif depth and _has_attributes(value):
            row |= {f"{name}_{key}": own for key, own in _flat(_attributes(value), depth - 1).items()}
    return row


def row_of(item: Any) -> Json:
    if isinstance(item, Result):
        return flat_result(item)
    if isinstance(item, Fit | Translated):
        own = _attributes(item)
        for part in ("values", "circuit", "result", "curve", "monte_carlo"):
            own.pop(part, None)
        if isinstance(item, Translated):
            own["coefficients"] = {name: used.value for name, used in item.coefficients.items()}
            own["monte_carlo"] = item.monte_carlo or {}
        return dict.fromkeys(IDENTITY) | _flat(own)
    if isinstance(result := getattr(item, "result", None), Result):
        return flat_result(result)
    if isinstance(item, Curve):
        conditions = {name: item.condition(name) for name in CONDITIONS}
        return _flat(_attributes(item), depth=0) | conditions | {"points": len(item.voltage)}
    if item is None:  # such as the `stc` of a curve that has none; the row keeps the others in their places
        return {}
    if not _has_attributes(item):
        raise InputError(f"frame takes the results that tracer's functions return, not a {type(item).__name__}.")
    return _flat(_attributes(item))


def _is_keyed(given: Any) -> bool:
    """Results by name, such as a module's rates."""
    if not isinstance(given, Mapping) or isinstance(given, Record):
        return False
    return all(map(_has_attributes, given.values()))


def _weather_rows(weather: Weather) -> Iterator[Json]:
    columns = {name: column.tolist() for name, column in weather.columns.items()}
    if weather.time is not None:
        columns = {"time": [datetime.fromtimestamp(seconds, UTC) for seconds in weather.time.tolist()]} | columns
    return (dict(zip(columns, values)) for values in zip(*columns.values()))


def rows_of(given: Any) -> Iterator[Json]:
    """From one result, a study of modules, weather, results by name, or any iterable of those."""
    if isinstance(given, Weather):
        yield from _weather_rows(given)
    elif isinstance(given, ThermalFits):
        yield from map(row_of, given.fits)
    elif _is_keyed(given):
        yield from ({"name": name} | row_of(item) for name, item in given.items())
    elif isinstance(members := getattr(given, "modules", None), list) and all(map(_has_attributes, members)):
        yield from map(row_of, members)
    elif isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping):
        for item in given:
            yield from rows_of(item)
    else:
        yield row_of(given)
