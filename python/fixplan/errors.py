"""What can go wrong."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Diagnostic:
    """One message of an error. If it is about rules or a goal it has a place, counted from 1."""

    message: str
    help: str | None = None
    file: str | None = None
    line: int | None = None
    column: int | None = None
    end_line: int | None = None
    end_column: int | None = None


class Error(Exception):
    """Any failure of fixplan. It prints with the source line and what to do."""

    def __init__(self, text: str, diagnostics: Iterable[Diagnostic] = ()) -> None:
        super().__init__(text)
        self.diagnostics: list[Diagnostic] = list(diagnostics) or [Diagnostic(text)]


class ProgramError(Error):
    """A mistake in the rules or the goal, found by the checks or while they ran."""


class DataError(Error):
    """A row or an argument does not fit, or a fact file or a saved database is faulty."""


class FileError(Error):
    """A program or a saved database could not be read, or a result could not be written."""


class LimitError(Error):
    """The call needs more time or memory than it may have."""


class CancelledError(Error):
    """`Database.cancel` stopped the call."""


class FixplanWarning(UserWarning):
    """Something looks unintended, or was assumed about a file."""
