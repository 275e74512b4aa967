"""Compiles kernels as parts of an entry, in less time than Numba's own way takes.

Numba optimises and assembles every function together with all that it calls, again at each depth of calls. A kernel
only ever runs as part of an entry, so here that work is done once, by the entry.
"""

from collections.abc import Callable
from types import FunctionType, SimpleNamespace
from typing import Any, ClassVar

import llvmlite.binding as llvm
import numba
from numba import types
from numba.core import typed_passes, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, DefaultPassBuilder
from numba.extending import typeof_impl


def _relink(module: Any, old: llvm.Linkage, new: llvm.Linkage) -> None:
    for function in module.functions:
        if not function.is_declaration and function.linkage == old:
            function.linkage = new


class _Unoptimised(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def link_callees(self, module: Any) -> None:
        """Put into a module each function that this library calls, at any depth."""
        libraries = list(dict.fromkeys(self._linking_libraries))
        for library in libraries:
            if isinstance(library, _KernelLibrary):
                libraries += [one for one in dict.fromkeys(library._linking_libraries) if one not in libraries]
                module.link_in(library._final_module, preserve=True)
        for library in libraries:  # Numba's own, which LLVM takes only if a caller is already there
            if not isinstance(library, _KernelLibrary):
                module.link_in(library._get_module_for_linking(), preserve=True)


class _KernelLibrary(_Unoptimised):
    """Holds one function's code, and the list of its callees."""

    def add_ir_module(self, module: Any) -> None:
        # LLVM would fold all kernels into one huge function, whose hot loops then run short of registers.
        for function in module.functions:
            if not function.is_declaration and "alwaysinline" not in function.attributes:
                function.attributes.add("noinline")
        super().add_ir_module(module)

    def finalize(self) -> None:
        _relink(self._final_module, llvm.Linkage.external, llvm.Linkage.weak_odr)  # kernels may define one helper twice
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """For a caller that Numba compiles in its own way."""
        module = self._final_module.clone()
        self.link_callees(module)
        _relink(module, llvm.Linkage.weak_odr, llvm.Linkage.linkonce_odr)
        return module

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda name, environment: None) if self._finalized else self._codegen


class _EntryLibrary(_Unoptimised):
    def finalize(self) -> None:
        module = self._final_module
        self.link_callees(module)
        # Each entry keeps its kernels to itself. LLVM can then change how they are called, and drop the inlined ones.
        _relink(module, llvm.Linkage.weak_odr, llvm.Linkage.internal)
        passes, builder = self._codegen._module_pass_manager()
        passes.run(module, builder)
        module.verify()
        self._finalize_final_module()


class _Typing:
    """Numba's typing context, with a memory. Numba tries dozens of templates anew for each `+` or `min` on numbers."""

    known: ClassVar[dict[Any, Any]] = {}

    def __init__(self, context: Any) -> None:
        self.context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self.context, name)

    def resolve_function_type(self, function: Any, args: Any, kws: Any) -> Any:
        on_numbers = not kws and all(isinstance(kind, types.Number | types.Boolean) for kind in args)
        if not (on_numbers and isinstance(function, types.Function)):
            return self.context.resolve_function_type(function, args, kws)
        key = function, tuple(map(types.unliteral, args))
        if key not in self.known:
            self.known[key] = self.context.resolve_function_type(*key, {})
        return self.known[key]


# These serve what kernels lack: arrays, `with`, inner functions, and types that depend on a constant.
NEEDLESS_PASSES = (
    untyped_passes.WithLifting,
    untyped_passes.InlineClosureLikes,
    untyped_passes.MakeFunctionToJitFunction,
    untyped_passes.InlineInlinables,
    untyped_passes.FindLiterallyCalls,
    untyped_passes.LiteralUnroll,
    untyped_passes.LiteralPropagationSubPipelinePass,
    typed_passes.NopythonRewrites,
)


class _LeanCompiler(Compiler):
    def define_pipelines(self) -> list[Any]:
        self.state.typingctx = _Typing(self.state.typingctx)
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [(one, text) for one, text in pipeline.passes if one not in NEEDLESS_PASSES]
        pipeline.finalize()
        return [pipeline]


class KernelCompiler(_LeanCompiler):
    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        super().__init__(typing, target, _KernelLibrary(target.codegen(), "kernel"), *rest)


class EntryCompiler(_LeanCompiler):
    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        library = _EntryLibrary(target.codegen(), "entry")
        library.enable_object_caching()
        super().__init__(typing, target, library, *rest)


# Kernels allocate nothing themselves, so they need none of Numba's reference counting.
SETTINGS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
KERNEL = {**SETTINGS, "no_cpython_wrapper": True, "pipeline_class": KernelCompiler}


def make_callable_from_kernels(function: Callable[..., Any], settings: dict[str, Any]) -> None:
    """Compiled callers get a compiled version, and Python keeps the function itself."""
    if not numba.config.DISABLE_JIT:
        vars(function)["_kernel_settings"] = settings


def is_kernel(value: Any) -> bool:
    return isinstance(value, FunctionType) and "_kernel_settings" in vars(value)


_usual_typeof = typeof_impl.dispatch(FunctionType)


@typeof_impl.register(FunctionType)
def _typeof_function(function: FunctionType, context: Any) -> Any:
    """A kernel's dispatcher is made only when a caller is compiled, so that a start from the cache makes none."""
    if is_kernel(function) and "_dispatcher" not in vars(function):
        dispatcher = numba.njit(**vars(function)["_kernel_settings"])(function)
        template = dispatcher.get_call_template
        # Left alone, Numba would compile it again for each constant argument.
        dispatcher.get_call_template = lambda args, kws: template(tuple(map(types.unliteral, args)), kws)
        vars(function).update(_dispatcher=dispatcher, _numba_type_=types.Dispatcher(dispatcher))
    return _usual_typeof(function, context)
