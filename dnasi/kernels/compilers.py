"""Spares numba work that a kernel does not need, which saves a third of the time to compile.

numba optimises each function twice and makes machine code of it, even if it is only ever inlined into another. Here a
step stays LLVM's intermediate code, and a kernel is optimised once, with its steps in it.
"""

from typing import Any

from llvmlite import binding as llvm
from numba.core import codegen, compiler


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


class KernelCompiler(compiler.Compiler):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.state.library = _KernelLibrary(self.state.targetctx.codegen(), "kernel")
        self.state.library.enable_object_caching()


class StepCompiler(compiler.Compiler):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.state.library = _StepLibrary(_WithoutMachineCode(self.state.targetctx.codegen()), "step")
