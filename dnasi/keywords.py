"""Lets several functions, or several commands, declare the keywords that they share once."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast, get_args

Function = TypeVar("Function", bound=Callable[..., Any])

DEFAULTS = {"oligo_length": 150, "max_homopolymer": 6, "gc": (35, 65), "avoid": ()}  # all others are None


def spelt_out(before: str, **defaults: Any) -> Callable[[Function], Function]:
    """Turns a function's `**keywords: Unpack[SomeTypedDict]` into parameters, which stand before the one named.

    `help` and the command line then show each of them, and the function gets all, with their defaults filled in.
    A parameter that the function declares itself stays as it is.
    """

    def decorate(function: Function) -> Function:
        plain = inspect.signature(function)
        *own, shared = plain.parameters.values()
        at, values = [each.name for each in own].index(before), DEFAULTS | defaults
        added = [
            inspect.Parameter(name, own[at].kind, default=values.get(name), annotation=annotation)
            for name, annotation in get_args(shared.annotation)[0].__annotations__.items()
            if name not in plain.parameters
        ]
        filled, names = {each.name: each.default for each in added}, {each.name for each in own + added}

        @functools.wraps(function)
        def call(*args: Any, **keywords: Any) -> Any:
            if unknown := keywords.keys() - names:
                raise TypeError(f"{function.__name__}() got an unexpected keyword argument {min(unknown)!r}")
            return function(*args, **(filled | keywords))

        call.__signature__ = plain.replace(parameters=[*own[:at], *added, *own[at:]])  # type: ignore[attr-defined]
        call.__annotations__ = {each.name: each.annotation for each in own + added}
        call.__annotations__["return"] = plain.return_annotation
        return cast(Function, call)

    return decorate
