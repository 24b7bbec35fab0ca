"""Checks the arrays that a program gives, since the kernels do not check their bounds."""

import numpy as np
from numpy.typing import ArrayLike

from dnasi.errors import SettingsError
from dnasi.kernels.arrays import Array


def shaped(name: str, given: ArrayLike, *axes: int | str) -> Array:
    """An axis is its size, or a name for one of any size. A first axis "..." stands for any number of them."""
    wanted = axes[axes[0] == "..." :]
    try:
        array = np.asarray(given)
    except ValueError:
        raise SettingsError(f"the rows of {name} must have one length") from None
    fits = array.ndim == len(wanted) or (array.ndim > len(wanted) and axes[0] == "...")
    if not fits or any(isinstance(a, int) and a != b for a, b in zip(wanted[::-1], array.shape[::-1], strict=False)):
        raise SettingsError(f"{name} must have the shape [{', '.join(map(str, axes))}], not {list(array.shape)}")
    return array


def symbols(name: str, given: ArrayLike, count: int) -> Array:
    """Takes bits if `count` is 2, and bases if it is 4."""
    array = np.asarray(given)
    if array.size and not (array.dtype.kind in "biuf" and array.min() >= 0 and array.max() < count):
        raise SettingsError(f"{name} must be whole numbers from 0 to {count - 1}")
    if not np.array_equal(whole := array.astype(np.uint8), array):
        raise SettingsError(f"{name} must be whole numbers from 0 to {count - 1}, and no fractions")
    return whole


def likelihoods(name: str, given: ArrayLike, *axes: int | str) -> Array:
    """Scales the four of each base to a mean of 1. Four zeros say nothing."""
    array = shaped(name, given, *axes, 4).astype(np.float64)
    if not np.all(np.isfinite(array) & (array >= 0)):
        raise SettingsError(f"{name} must be finite and not negative; give probabilities, and not their logarithms")
    means = array.mean(axis=-1, keepdims=True)
    return np.divide(array, means, out=np.ones_like(array), where=means > 0).astype(np.float32)


def llrs(name: str, given: ArrayLike, *axes: int | str) -> Array:
    if np.isnan(array := shaped(name, given, *axes).astype(np.float64)).any():
        raise SettingsError(f"{name} must not be NaN; a bit of which nothing is known has the LLR 0")
    return array
