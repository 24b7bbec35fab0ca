"""The two decorators for compiled code."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from dnasi.kernels.cache import Cache
from dnasi.kernels.compilers import KernelCompiler, StepCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

# Without numba's runtime (NRT), compiled code cannot allocate, but neither does it count references in its loops.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


def kernel(function: Function) -> Function:
    """Compiles a function that Python calls. It releases the GIL, and its caller allocates all its arrays."""
    dispatcher = numba.njit(**_OPTIONS, pipeline_class=KernelCompiler)(function)
    dispatcher._cache, dispatcher.get_call_template = Cache(function), _refuse
    return cast(Function, dispatcher)


def _refuse(*_: Any) -> None:
    raise TypeError("only Python can call a kernel, whose intermediate code is not kept; make it a step")


def inline(function: Function) -> Function:
    """Compiles a step of a kernel into its callers. Python cannot call it."""
    dispatcher = numba.njit(**_OPTIONS, no_cpython_wrapper=True, forceinline=True, pipeline_class=StepCompiler)(
        function
    )
    typed = dispatcher.get_call_template
    # Otherwise a step is compiled anew for each constant that it is given.
    dispatcher.get_call_template = lambda args, kws: typed(tuple(map(numba.types.unliteral, args)), kws)
    return cast(Function, dispatcher)
