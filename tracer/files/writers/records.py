"""Write curves or results, by the writer that the file's extension names."""

from collections.abc import Iterable
from pathlib import Path

from tracer.files.writers import csv, json, parquet, xlsx
from tracer.files.writers.columns import Columns, Record
from tracer.files.writers.whole_file import require_format, whole_file

WRITERS = {".csv": csv.write, ".xlsx": xlsx.write, ".json": json.write, ".parquet": parquet.write}
FORMATS = tuple(WRITERS)


def write_records(path: Path, columns: Columns, records: Iterable[Record]) -> None:
    write = WRITERS[require_format(path, FORMATS)]
    with whole_file(path) as partial:
        write(partial, columns, records)
