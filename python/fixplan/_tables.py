"""What pandas and NumPy need beyond Arrow's interface. Neither is imported unless it is in use."""

import sys
from collections.abc import Mapping
from importlib.util import find_spec
from typing import Any

from fixplan._native import Answers


def readable(rows: Any) -> tuple[Any, list[str]]:
    """An Arrow stream or an iterable of tuples, and the names of the tuples' columns."""
    if isinstance(rows, (str, bytes, Mapping)):
        raise TypeError(
            f"rows are a table or an iterable of tuples, not a `{type(rows).__name__}`"
        )
    libraries = map(sys.modules.get, ("pandas", "polars", "pyarrow", "numpy"))
    pandas, polars, pyarrow, numpy = libraries
    if any(it and isinstance(rows, it.Series) for it in (pandas, polars)):
        rows = rows.to_frame()
    if pandas and isinstance(rows, pandas.DataFrame):
        return _of_pandas(rows)
    if polars and isinstance(rows, (polars.DataFrame, polars.LazyFrame)):
        # polars exports a column of nothing but nulls with a buffer that it should not have.
        return rows.lazy().cast({polars.Null: polars.Int8}).collect(), []
    if pyarrow and isinstance(rows, (pyarrow.Array, pyarrow.ChunkedArray)):
        return pyarrow.table({"values": rows}), []
    if numpy and isinstance(rows, numpy.ndarray):
        names = list(rows.dtype.names or ())
        return (map(tuple, rows) if rows.ndim > 1 or names else rows), names
    if isinstance(rows, Answers) and rows and not _is_plain(rows[0]):
        return iter(rows), rows.columns
    return rows, []


def _is_plain(row: tuple[Any, ...]) -> bool:
    return all(isinstance(value, (int, float, str)) for value in row)


def _of_pandas(frame: Any) -> tuple[Any, list[str]]:
    named = [
        it for it in frame.index.names if it is not None and it not in frame.columns
    ]
    frame = frame.reset_index(level=named) if named else frame.copy(deep=False)
    for place, dtype in enumerate(frame.dtypes):
        if str(dtype).startswith("period"):
            frame.isetitem(place, frame.iloc[:, place].dt.to_timestamp())
    # pandas exports through pyarrow, which may be absent and refuses mixed objects.
    has_objects: bool = "object" in map(str, frame.dtypes)
    if find_spec("pyarrow") and frame.columns.is_unique and not has_objects:
        import pyarrow

        return pyarrow.Table.from_pandas(frame, preserve_index=False), []
    present = frame.astype(object).where(frame.notna(), None)
    return present.itertuples(index=False, name=None), [str(it) for it in frame.columns]


def to_pandas(answers: Answers) -> Any:
    import numpy
    import pandas

    def series(dtype: str, values: Any) -> Any:
        copy = values if isinstance(values, list) else numpy.array(values)
        return pandas.Series(copy, dtype=dtype, copy=False)

    columns = {
        place: series(*answers._column(place)) for place in range(len(answers.columns))
    }
    frame = pandas.DataFrame(columns, index=pandas.RangeIndex(len(answers)), copy=False)
    frame.columns = answers.columns
    return frame
