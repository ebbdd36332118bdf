"""Curves in a Parquet table."""

from tracer.errors import InputError
from tracer.files.curve_reading.facts import Facts
from tracer.files.curve_reading.found import Found
from tracer.files.curve_reading.grouping import table_curves
from tracer.files.options import ReadOptions
from tracer.files.tables.arrow import arrow_file, arrow_table
from tracer.files.tables.table import Table

PARQUET_MARK = b"PAR1"
MOST_PARQUET_ROWS = 50_000_000


def parquet_table(data: bytes) -> Table:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        source = arrow_file(data)
        file = pq.ParquetFile(source)
        if not 0 < file.metadata.num_rows <= MOST_PARQUET_ROWS:
            raise InputError(f"it has {file.metadata.num_rows:,} rows, and 1 to {MOST_PARQUET_ROWS:,} can be read")
        # A name that every row repeats is then held once.
        texts = [column.path for column in file.schema if column.physical_type == "BYTE_ARRAY"]
        return arrow_table(pq.ParquetFile(source, read_dictionary=texts).read())
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"it is a damaged Parquet file ({error})") from error


def parquet_curves(data: bytes, options: ReadOptions) -> list[Found]:
    return list(table_curves(parquet_table(data), options, Facts(), ","))
