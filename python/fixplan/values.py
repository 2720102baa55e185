"""The values of rules that Python has no type for, and the other way round."""

import numbers
import sys
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, timezone
from decimal import Decimal
from typing import Any

_EPOCH: datetime = datetime(1970, 1, 1, tzinfo=timezone.utc)
_MICROSECOND: timedelta = timedelta(microseconds=1)


@dataclass(frozen=True)
class Branch:
    """A value of an algebraic data type: `$Some(1)` is `Branch("Some", (1,))`."""

    name: str
    fields: tuple[Any, ...] = ()


@dataclass(frozen=True)
class Relation:
    """What a database says of a relation. A column's type is None until something settles it."""

    columns: dict[str, str | None]
    is_declared: bool
    is_given: bool
    is_derived: bool


def plain(value: object) -> int | float | None:
    """What stands for an object of another type in rules. Times are microseconds."""
    pandas, numpy = sys.modules.get("pandas"), sys.modules.get("numpy")
    if pandas and (value is pandas.NA or value is pandas.NaT):
        return None
    if numpy and isinstance(value, (numpy.datetime64, numpy.timedelta64)):
        return (
            None
            if numpy.isnat(value)
            else int(value.astype(f"{value.dtype.char}8[us]").astype(int))
        )
    if isinstance(value, datetime):
        return plain(
            (value if value.tzinfo else value.replace(tzinfo=timezone.utc)) - _EPOCH
        )
    if isinstance(value, date):
        return plain(value - _EPOCH.date())
    if isinstance(value, time):
        return plain(datetime.combine(_EPOCH.date(), value))
    if isinstance(value, timedelta):
        return int(value // _MICROSECOND)
    if isinstance(value, numbers.Integral) or (
        numpy and isinstance(value, numpy.bool_)
    ):
        return int(value)
    if isinstance(value, Decimal):
        return int(value) if value.as_tuple().exponent == 0 else float(value)
    if isinstance(value, numbers.Real):
        return float(value)
    raise TypeError(f"rules have no values of the type `{type(value).__name__}`")
