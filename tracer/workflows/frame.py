"""Results as a pandas frame."""

from typing import TYPE_CHECKING, Any

from tracer.analysis.prediction.weather import Weather
from tracer.files.writers.columns import RESULT_COLUMNS
from tracer.quantities import DIODE_PARAMETERS, QUANTITIES
from tracer.result import FIT_PREFIX
from tracer.services.result_rows import rows_of

if TYPE_CHECKING:
    from pandas import DataFrame

PVLIB_NAMES = {name: quantity.pvlib_name for name, quantity in QUANTITIES.items() if quantity.pvlib_name}
PVLIB_NAMES |= {FIT_PREFIX + name: PVLIB_NAMES[name] for name in DIODE_PARAMETERS if name in PVLIB_NAMES}


def _holds_floats(name: str) -> bool:
    return RESULT_COLUMNS.get(name) is float or name in QUANTITIES or name.endswith("_u95")


def frame(results: Any, *, pvlib_names: bool = False) -> "DataFrame":
    """Put results in a pandas frame.

    Parameters
    ----------
    results : result or iterable of results
        Whatever the other functions return, or parts of that, such as each `result.stc` or a module's `rates`.
        Kinds may be mixed, and None gives an empty row. Weather gives its rows, with `time` in UTC.
    pvlib_names : bool
        Name the columns as pvlib does, such as `p_mp` and `poa_global`.

    Returns
    -------
    pandas.DataFrame
        A row for each result, with columns named as its attributes and in their units. A part's columns have its
        name in front, as `fit_rs` and `stc_pmp` do. An unknown number is NaN, and flags are joined by spaces.
    """
    import pandas as pd

    rows = list(rows_of(results))
    names = list(dict.fromkeys(name for row in rows for name in row)) or list(RESULT_COLUMNS)
    theirs = PVLIB_NAMES
    if isinstance(results, Weather):  # where `module` is a temperature, not a name
        theirs = theirs | {"module": PVLIB_NAMES["temperature"]}
    renamed = {name: theirs.get(name, name) if pvlib_names else name for name in names}
    # Row by row, because `rs` of a fit and `fit_rs` of a result share one of pvlib's names.
    rows = [{renamed[name]: value for name, value in row.items()} for row in rows]
    table = pd.DataFrame(rows, columns=list(dict.fromkeys(renamed.values())))
    return table.astype({renamed[name]: float for name in names if _holds_floats(name) or f"{name}_u95" in renamed})
