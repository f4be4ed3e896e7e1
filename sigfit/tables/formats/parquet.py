"""Parquet files, both ways."""

from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from sigfit.errors import InputError
from sigfit.tables import limits
from sigfit.tables.formats.dataframes import cell_text
from sigfit.tables.formats.text import InputFile
from sigfit.tables.limits import reading_as


def read_parquet(file: InputFile) -> pd.DataFrame:
    content = pa.py_buffer(file.read())
    with reading_as(file.name, "a Parquet file"):
        about = pq.read_metadata(pa.BufferReader(content))
        groups = [about.row_group(i) for i in range(about.num_row_groups)]
        n_rows = max(about.num_rows, sum(group.num_rows for group in groups))
        limits.check_shape(file.name, n_rows, about.num_columns)
        # A run of equal values takes no room in the file, so a cell counts as the two bytes it would take in TSV.
        unpacked = max(2 * n_rows * about.num_columns, sum(group.total_byte_size for group in groups))
        limits.check_expansion(file.name, file.size, unpacked)
        schema = about.schema.to_arrow_schema()
        if nested := [field.name for field in schema if pa.types.is_nested(field.type)]:
            raise InputError(f"{file.name}, column {nested[0]!r}: its cells hold lists. Give one value a cell.")
        # As a dictionary, a long text that fills a column is held once.
        parquet = pq.ParquetFile(
            pa.BufferReader(content), read_dictionary=schema.names, page_checksum_verification=True
        )
        table = parquet.read(use_threads=False)
        table.validate(full=True)
        return table.to_pandas(use_threads=False)


def write_parquet(table: pd.DataFrame, path: Path) -> None:
    table = table.set_axis(table.columns.astype(str), axis=1)
    for name in table.columns[table.dtypes == "object"]:  # A Parquet column has one type.
        table[name] = [cell_text(cell) or None for cell in table[name]]
    pq.write_table(pa.Table.from_pandas(table, preserve_index=True, nthreads=1), path, write_page_checksum=True)
