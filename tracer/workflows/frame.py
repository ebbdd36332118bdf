"""Results as a pandas frame."""

from collections.abc import Iterable
from typing import Any

from tracer.files.writers import records as writers
from tracer.result import Result

PVLIB_NAMES = {
    "isc": "i_sc", "voc": "v_oc", "imp": "i_mp", "vmp": "v_mp", "pmp": "p_mp", "irradiance": "poa_global",
    "temperature": "temp_module", "fit_iph": "photocurrent", "fit_i01": "saturation_current",
    "fit_rs": "resistance_series", "fit_rsh": "resistance_shunt",
}  # fmt: skip


def frame(results: Iterable[Result], *, pvlib_names: bool = False) -> Any:
    """A pandas frame with a row for each result; `pvlib_names` renames the columns by PVLIB_NAMES."""
    import pandas as pd

    table = pd.DataFrame(map(writers.flat_result, results), columns=list(writers.RESULT_COLUMNS))
    table = table.astype({name: float for name, kind in writers.RESULT_COLUMNS.items() if kind is float})
    return table.rename(columns=PVLIB_NAMES) if pvlib_names else table
