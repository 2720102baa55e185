"""Datalog on DataFrames: rules compiled to native joins or matrix kernels, chosen by cost.

>>> db = Database()
>>> db.load("path(x, y) :- edge(x, y). path(x, z) :- edge(x, y), path(y, z).")
>>> db.insert("edge", [(1, 2), (2, 3)])
>>> list(db.query("path(1, y)"))
[(2,), (3,)]
"""

from fixplan import _native
from fixplan._native import (
    Answers,
    Batch,
    Changes,
    Database,
    Explanation,
    PreparedGoal,
    SharedGoal,
    Snapshot,
    Why,
    run,
)
from fixplan.errors import (
    CancelledError,
    DataError,
    Diagnostic,
    Error,
    FileError,
    FixplanWarning,
    LimitError,
    ProgramError,
)
from fixplan.values import Branch, Relation

__version__: str = _native.VERSION

__all__ = [
    "Answers",
    "Batch",
    "Branch",
    "CancelledError",
    "Changes",
    "DataError",
    "Database",
    "Diagnostic",
    "Error",
    "Explanation",
    "FileError",
    "FixplanWarning",
    "LimitError",
    "PreparedGoal",
    "ProgramError",
    "Relation",
    "SharedGoal",
    "Snapshot",
    "Why",
    "run",
]
