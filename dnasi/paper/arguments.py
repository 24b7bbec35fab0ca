"""Checks the arguments that a program gives, since the kernels check neither types nor bounds."""

import contextlib
import functools
import inspect
import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Real
from types import NoneType, UnionType
from typing import Any, TypeVar, Union, cast, get_args, get_origin

import numpy as np
from numpy.typing import ArrayLike

from dnasi.errors import SettingsError
from dnasi.kernels.arrays import Array

Function = TypeVar("Function", bound=Callable[..., Any])

_WORDS = {int: "a whole number", float: "a number", bool: "True or False", NoneType: "None"}


def checked(function: Function) -> Function:
    """Refuses an argument that is not what its annotation says. Arrays are left to the other functions here.

    The function gets plain numbers and tuples, so that 1e3 will do for a whole number and an array for a list.
    """
    signature = inspect.signature(function)

    @functools.wraps(function)
    def call(*args: Any, **keywords: Any) -> Any:
        try:
            bound = signature.bind(*args, **keywords)
        except TypeError as error:
            raise TypeError(f"{function.__qualname__}(): {error}") from None
        for name, value in bound.arguments.items():
            kind = signature.parameters[name].annotation
            try:
                bound.arguments[name] = _converted(value, kind)
            except TypeError:
                raise SettingsError(f"{name} must be {_described(kind)}, not {_shown(value)}") from None
        return function(*bound.args, **bound.kwargs)

    return cast(Function, call)


def _converted(value: Any, kind: Any) -> Any:
    """Raises TypeError if the value is not of that kind."""
    origin, parts = get_origin(kind) or kind, get_args(kind)
    if kind in (Any, ArrayLike, inspect.Parameter.empty):
        return value
    if origin in (Union, UnionType):
        for part in parts:
            with contextlib.suppress(TypeError):
                return _converted(value, part)
    elif origin in (int, float, bool):
        with contextlib.suppress(ValueError, OverflowError):  # NaN and infinity are not whole
            number: Any = value.item() if isinstance(value, np.generic | np.ndarray) and not value.ndim else value
            if isinstance(number, Real) and (origin is float or origin(number) == number):
                return origin(number)
    elif origin is Callable:
        with contextlib.suppress(ValueError):  # some built-in functions do not tell their parameters
            inspect.signature(value).bind(*parts[0])
        return value
    elif origin in (Iterable, Sequence):
        if not isinstance(value, str | bytes | Mapping):
            return tuple(value if parts[0] is Any else (_converted(each, parts[0]) for each in value))
    elif isinstance(value, origin):
        if origin is Mapping:
            return {_converted(key, parts[0]): _converted(each, parts[1]) for key, each in value.items()}
        return value
    raise TypeError


def _described(kind: Any) -> str:
    origin, parts = get_origin(kind) or kind, get_args(kind)
    if origin in (Union, UnionType):
        return " or ".join(map(_described, parts))
    if origin is Callable:
        return "a function of one argument" if len(parts[0]) == 1 else f"a function of {len(parts[0])} arguments"
    if origin is Mapping:
        return f"a dict from {_described(parts[0])} to {_described(parts[1])}"
    if origin in (Iterable, Sequence):
        return "a list" if parts[0] is Any else f"a list (each entry {_described(parts[0])})"
    return _WORDS.get(origin, f"a {origin.__name__}")


def _shown(value: object) -> str:
    if isinstance(value, np.ndarray):
        return f"an array of shape {list(value.shape)}"
    return " ".join(reprlib.repr(value).split())


def chance(name: str, given: float) -> None:
    if not 0 <= given <= 1:
        raise SettingsError(f"{name} takes probabilities from 0 to 1, such as 0.1 for 10%, not {given:g}")


def at_least(name: str, given: float, least: int) -> None:
    if not given >= least:
        raise SettingsError(f"{name} must be {least} or more, not {given}")


def shaped(name: str, given: ArrayLike, *axes: int | str) -> Array:
    """An axis is its size, or a name for one of any size. A first or last axis "..." stands for any number of them."""
    wanted = [each for each in axes if each != "..."]
    try:
        array = np.asarray(given)
    except ValueError:
        raise SettingsError(f"the rows of {name} must have one length") from None
    sizes = array.shape[max(array.ndim - len(wanted), 0) :] if axes[:1] == ("...",) else array.shape
    fits = array.ndim == len(wanted) or (array.ndim > len(wanted) and "..." in axes)
    if not fits or any(isinstance(a, int) and a != b for a, b in zip(wanted, sizes, strict=False)):
        raise SettingsError(f"{name} must have the shape [{', '.join(map(str, axes))}], not {list(array.shape)}")
    return array


def numbers(name: str, given: ArrayLike, *axes: int | str) -> Array:
    array = shaped(name, given, *axes)
    if array.dtype.kind not in "biuf":
        raise SettingsError(f"{name} must hold real numbers, not {_shown(array.ravel()[:3].tolist())}")
    return array.astype(np.float64)


def symbols(name: str, given: ArrayLike, count: int) -> Array:
    """Takes bits if `count` is 2, and bases if it is 4."""
    array = shaped(name, given, "...")
    if array.size and not (array.dtype.kind in "biuf" and array.min() >= 0 and array.max() < count):
        raise SettingsError(f"{name} must be whole numbers from 0 to {count - 1}")
    if not np.array_equal(whole := array.astype(np.uint8), array):
        raise SettingsError(f"{name} must be whole numbers from 0 to {count - 1}, and no fractions")
    return whole


def likelihoods(name: str, given: ArrayLike, *axes: int | str) -> Array:
    """Scales the four of each base to a mean of 1. Four zeros say nothing."""
    array = numbers(name, given, *axes, 4)
    if not np.all(np.isfinite(array) & (array >= 0)):
        raise SettingsError(f"{name} must be finite and not negative; give probabilities, and not their logarithms")
    means = array.mean(axis=-1, keepdims=True)
    return np.divide(array, means, out=np.ones_like(array), where=means > 0).astype(np.float32)


def llrs(name: str, given: ArrayLike, *axes: int | str) -> Array:
    if np.isnan(array := numbers(name, given, *axes)).any():
        raise SettingsError(f"{name} must not be NaN; a bit of which nothing is known has the LLR 0")
    return array
