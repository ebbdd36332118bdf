"""Write JSON: a list with one object for each curve or result."""

import json
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path

from tracer.analysis.uncertainty.estimates import plain
from tracer.files.writers.columns import Columns, Record, header


def write(path: Path, columns: Columns, records: Iterable[Record]) -> None:
    keys = header(columns)
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write("[")
        separator = ""
        for values, points in records:
            lists = [] if points is None else [plain(column) for column in points]
            row = dict(zip(keys, values + lists))
            file.write(separator + json.dumps(row, default=datetime.isoformat, allow_nan=False))
            separator = ",\n"
        file.write("]\n")
