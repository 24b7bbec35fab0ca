"""The two decorators for compiled code.

They compile as `tuned.py` does. If a release of numba has changed what that relies on, they use plain numba, which
gives the same results and takes longer to compile.
"""

import contextlib
import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from dnasi.errors import SettingsError
from dnasi.kernels.ahead import on_miss

log = logging.getLogger("dnasi")

Function = TypeVar("Function", bound=Callable[..., Any])

_PLAIN = {"nogil": True, "error_model": "numpy"}

if numba.config.DISABLE_JIT:
    raise SettingsError("NUMBA_DISABLE_JIT is set, and dnasi's vector code runs only when it is compiled; unset it")
try:
    from dnasi.kernels import tuned

    tuned.check()
    IS_TUNED = True
except Exception as error:  # a private name may go, or change its meaning, in any way
    log.info("numba %s is newer than this dnasi knows, so the first run compiles for minutes.", numba.__version__)
    log.debug("The cause is %r.", error)
    IS_TUNED = False


def kernel(function: Function) -> Function:
    """Compiles a function that Python calls. It releases the GIL, and its caller allocates all its arrays."""
    if IS_TUNED:
        return cast(Function, tuned.kernel(function, on_miss))
    with contextlib.suppress(RuntimeError):  # numba has no folder for its cache
        return cast(Function, numba.njit(**_PLAIN, cache=True)(function))
    return cast(Function, numba.njit(**_PLAIN)(function))


def inline(function: Function) -> Function:
    """Compiles a step of a kernel into its callers. Python cannot call it."""
    if IS_TUNED:
        return cast(Function, tuned.Step(function))
    return cast(Function, numba.njit(**_PLAIN, no_cpython_wrapper=True, forceinline=True)(function))
