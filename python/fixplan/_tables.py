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
    pandas, polars, numpy = map(sys.modules.get, ("pandas", "polars", "numpy"))
    if any(it and isinstance(rows, it.Series) for it in (pandas, polars)):
        rows = rows.to_frame()
    if pandas and isinstance(rows, pandas.DataFrame):
        return _of_pandas(rows)
    if numpy and isinstance(rows, numpy.ndarray):
        return (map(tuple, rows) if rows.ndim > 1 or rows.dtype.names else rows), []
    return rows, []


def _of_pandas(frame: Any) -> tuple[Any, list[str]]:
    # pandas exports through pyarrow, which adds the index as a column and refuses mixed objects.
    has_objects: bool = "object" in map(str, frame.dtypes)
    if find_spec("pyarrow") and frame.columns.is_unique and not has_objects:
        import pyarrow

        return pyarrow.Table.from_pandas(frame, preserve_index=False), []
    present = frame.astype(object).where(frame.notna(), None)
    return present.itertuples(index=False, name=None), [
        str(name) for name in frame.columns
    ]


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
