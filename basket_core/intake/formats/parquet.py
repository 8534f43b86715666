"""Parquet files."""

import io

from basket_core.intake.formats.grid import Column, Grid, cell_text
from basket_core.intake.limits import check_expanded, check_shape


def read_parquet(content: bytes) -> Grid:
    from pyarrow import parquet, types

    # With `pre_buffer`, Arrow reads the Python file on a thread of its own, in spite of `use_threads`.
    file = parquet.ParquetFile(io.BytesIO(content), pre_buffer=False)
    about = file.metadata
    check_shape(about.num_rows, about.num_columns)
    check_expanded(sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups)))
    table = file.read(use_threads=False)
    flat = [index for index, field in enumerate(table.schema) if not types.is_nested(field.type)]
    return Grid(
        [Column.of(table.column(index).to_pylist()) for index in flat],
        [cell_text(table.column_names[index]) for index in flat],
    )
