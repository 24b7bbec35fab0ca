"""All that uses numba's private names. If this module cannot be imported, `jit.py` does without it.

It gives kernels the cache of `cache.py`, and spares numba work that they do not need, which saves a third of the time
to compile. numba optimises each function twice and makes machine code of it, even if it is only ever inlined into
another. Here a step stays LLVM's intermediate code, and a kernel is optimised once, with its steps in it.
"""

import contextlib
import functools
import pickle
from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np
from llvmlite import binding as llvm
from numba.core import caching, codegen, compiler, registry, serialize

from dnasi.kernels.cache import Entries, writable_folder

# Without numba's runtime (NRT), compiled code cannot allocate, but neither does it count references in its loops.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}

_NEEDLESS_PASSES = "inline_closure_likes", "nopython_rewrites"  # kernels have no closures and no array expressions

OnMiss = Callable[[str, Sequence[Any]], None]
"""Is told the name and the argument types of a kernel that the cache lacks, and may put it there."""


def kernel(function: Callable[..., Any], on_miss: OnMiss) -> Any:
    dispatcher = numba.njit(**_OPTIONS, pipeline_class=_KernelCompiler)(function)
    dispatcher._cache, dispatcher.get_call_template = Cache(function, on_miss), _refuse
    return dispatcher


def _refuse(*_: Any) -> None:
    raise TypeError("only Python can call a kernel, whose intermediate code is not kept; make it a step")


class Step:
    """Stands for a step until a kernel that calls it is compiled, which a run from the cache never needs."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.py_func = function

    @functools.cached_property
    def _numba_type_(self) -> Any:
        compile_ = numba.njit(**_OPTIONS, no_cpython_wrapper=True, forceinline=True, pipeline_class=_StepCompiler)
        self._dispatcher = dispatcher = compile_(self.py_func)  # its type refers to it only weakly
        typed = dispatcher.get_call_template
        # Otherwise a step is compiled anew for each constant that it is given.
        dispatcher.get_call_template = lambda args, kws: typed(tuple(map(numba.types.unliteral, args)), kws)
        return numba.typeof(dispatcher)


class Cache(caching.NullCache):
    """Offers one kernel's `Entries` to numba."""

    def __init__(self, function: Callable[..., Any], on_miss: OnMiss) -> None:
        self.entries, self._on_miss = Entries(function), on_miss

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target = target_context.codegen().magic_tuple()
        if (code := self.entries.load(sig, target)) is None:
            self._on_miss(self.entries.name, sig)
            code = self.entries.load(sig, target)
        return code and compiler.CompileResult._rebuild(target_context, *pickle.loads(code))

    def save_overload(self, sig: Any, cres: Any) -> None:
        with contextlib.suppress(AttributeError):  # the kernel has been compiled, and works without being saved
            self.entries.save(sig, cres.codegen.magic_tuple(), serialize.dumps(cres._reduce()))


class _WithoutMachineCode:
    """Stands for a library's code generator, which has no address to give a step's environment."""

    def __init__(self, inner: Any) -> None:
        self._inner = inner

    def __getattr__(self, name: str) -> Any:
        return getattr(self._inner, name)

    def set_env(self, name: str, environment: Any) -> None:
        pass

    def _add_module(self, module: Any) -> None:
        pass


class _Library(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout


class _KernelLibrary(_Library):
    def _optimize_final_module(self) -> None:
        """LLVM's third level, and numba's pass before it, give code that is no faster."""
        codegen_ = self._codegen
        made = codegen_._module_pass_manager(opt=2)
        manager, *builder = made if isinstance(made, tuple) else [made]  # as numba has had it before and since 0.62
        manager.run(self._final_module, *builder)

    def serialize_using_object_code(self) -> Any:
        """numba would add the intermediate code, which is slow to load. It needs only the names that are defined."""
        module = self._final_module
        names = (each.name for each in (*module.functions, *module.global_variables) if not each.is_declaration)
        defined = llvm.parse_assembly("\n".join(f'@"{name}" = global i8 0' for name in names if name))
        return self.name, "object", (self._get_compiled_object(), defined.as_bitcode())


class _StepLibrary(_Library):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_specific(self) -> None:
        pass


class _Compiler(compiler.Compiler):
    def define_pipelines(self) -> Any:
        (manager,) = pipelines = super().define_pipelines()
        manager.passes[:] = [each for each in manager.passes if each[0].name() not in _NEEDLESS_PASSES]
        return pipelines


class _KernelCompiler(_Compiler):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.state.library = _KernelLibrary(self.state.targetctx.codegen(), "kernel")
        self.state.library.enable_object_caching()


class _StepCompiler(_Compiler):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.state.library = _StepLibrary(_WithoutMachineCode(self.state.targetctx.codegen()), "step")


def remember_answers() -> None:
    """Spares numba working out the same types over and over. It affects all of numba, so only workers may call it."""
    typing, target = registry.cpu_target.typing_context, registry.cpu_target.target_context
    resolve, resolved = typing.resolve_function_type, dict[Any, Any]()

    def resolve_once(function: Any, args: Any, kws: Any) -> Any:
        if kws or not isinstance(function, numba.types.Function):
            return resolve(function, args, kws)
        if resolved.get(key := (function, *args)) is None:
            resolved[key] = resolve(function, args, kws)
        return resolved[key]

    typing.resolve_function_type, target.get_abi_sizeof = resolve_once, functools.cache(target.get_abi_sizeof)


@Step
def _doubled(value: float) -> float:
    return 2 * value


def _probe(values: Any) -> float:
    return _doubled(values[0])  # type: ignore[operator, no-any-return]


def check() -> None:
    """Raises an exception unless a small kernel can be compiled, or taken from the cache, with this numba."""
    first, again = (kernel(_probe, lambda *_: None) for _ in range(2))
    if first(np.ones(1)) != 2 or not (first.stats.cache_hits or again(np.ones(1)) == 2):
        raise RuntimeError("a kernel gave a wrong result")
    if not first.stats.cache_hits and not again.stats.cache_hits and writable_folder():
        raise RuntimeError("a kernel was not saved")
