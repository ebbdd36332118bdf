"""Write curves or results, by the writer that the file's extension names."""

from collections.abc import Iterable
from pathlib import Path

from tracer.files.writers import csv, json, parquet, xlsx
from tracer.files.writers.columns import CURVE_COLUMNS as CURVE_COLUMNS  # forward
from tracer.files.writers.columns import RESULT_COLUMNS as RESULT_COLUMNS  # forward
from tracer.files.writers.columns import Columns, Record
from tracer.files.writers.columns import curve_records as curve_records  # forward
from tracer.files.writers.columns import flat_result as flat_result  # forward
from tracer.files.writers.whole_file import require_format as require_format  # forward
from tracer.files.writers.whole_file import whole_file as whole_file  # forward

WRITERS = {".csv": csv.write, ".xlsx": xlsx.write, ".json": json.write, ".parquet": parquet.write}
FORMATS = tuple(WRITERS)


def write_records(path: Path, columns: Columns, records: Iterable[Record]) -> None:
    write = WRITERS[require_format(path, FORMATS)]
    with whole_file(path) as partial:
        write(partial, columns, records)
