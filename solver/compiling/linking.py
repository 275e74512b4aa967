"""Compiles a kernel as a part of other compiled code, in less time than Numba's own way takes."""

from collections.abc import Callable
from types import FunctionType, SimpleNamespace
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import typeof_impl


class _LinkedOnly(JITCodeLibrary):
    """Numba optimises and assembles every function together with all that it calls, again at each depth of calls.
    A kernel only ever runs as part of an entry, so that work is left to the entry."""

    def add_ir_module(self, module: Any) -> None:
        # LLVM would fold all kernels into one huge function, whose hot loops then run short of registers.
        for function in module.functions:
            if not function.is_declaration and "alwaysinline" not in function.attributes:
                function.attributes.add("noinline")
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda name, environment: None) if self._finalized else self._codegen


class KernelCompiler(Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        super().__init__(typing, target, _LinkedOnly(target.codegen(), "kernel"), *rest)


def make_callable_from_kernels(function: Callable[..., Any], settings: dict[str, Any]) -> None:
    """Compiled callers get a compiled version, and Python keeps the function itself."""
    if not numba.config.DISABLE_JIT:
        vars(function)["_kernel_settings"] = settings


_usual_typeof = typeof_impl.dispatch(FunctionType)


@typeof_impl.register(FunctionType)
def _typeof_function(function: FunctionType, context: Any) -> Any:
    """A kernel's dispatcher is made only when a caller is compiled, so that a start from the cache makes none."""
    if (settings := vars(function).pop("_kernel_settings", None)) is not None:
        dispatcher = numba.njit(**settings)(function)
        template = dispatcher.get_call_template
        # Left alone, Numba would compile it again for each constant argument.
        dispatcher.get_call_template = lambda args, kws: template(tuple(map(numba.types.unliteral, args)), kws)
        vars(function).update(_dispatcher=dispatcher, _numba_type_=numba.types.Dispatcher(dispatcher))
    return _usual_typeof(function, context)
