"""The types of a function that rules call."""

import inspect
import types
import typing
from collections.abc import Callable, Sequence
from typing import Any

from fixplan.values import Branch

_NAMES: dict[object, str] = {
    int: "number",
    bool: "number",
    float: "float",
    str: "symbol",
    tuple: "record",
    Branch: "record",
}


def signature(
    function: Callable[..., Any], parameters: Sequence[object] | None, returns: object
) -> tuple[list[str], str]:
    """The types of its parameters and of its result, as a declaration spells them."""
    if not callable(function):
        raise TypeError(f"a `{type(function).__name__}` cannot be called")
    if parameters is None or returns is None:
        written = inspect.signature(function, eval_str=True)
        needed = [it for it in written.parameters.values() if it.default is it.empty]
        parameters = (
            [it.annotation for it in needed] if parameters is None else parameters
        )
        returns = returns or written.return_annotation
    return [_name(it) for it in parameters], _name(returns)


def _name(annotation: object) -> str:
    if isinstance(annotation, str):
        return annotation
    origin = typing.get_origin(annotation)
    if origin in (typing.Union, types.UnionType):
        names = {
            _name(it) for it in typing.get_args(annotation) if it is not type(None)
        }
        if len(names) == 1:
            return names.pop()
    if name := _NAMES.get(origin or annotation):
        return name
    raise TypeError(
        "annotate the function with int, float, str or tuple, or give its types, "
        "as in `parameters=[str], returns=int`"
    )
