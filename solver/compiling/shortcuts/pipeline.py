"""Numba's compiler, cut down to what kernels need."""

from typing import Any, ClassVar

from numba import types
from numba.core import typed_passes, untyped_passes
from numba.core.compiler import Compiler, DefaultPassBuilder

from solver.compiling.shortcuts.linking import EntryLibrary, KernelLibrary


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
        super().__init__(typing, target, KernelLibrary(target.codegen(), "kernel"), *rest)


class EntryCompiler(_LeanCompiler):
    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        library = EntryLibrary(target.codegen(), "entry")
        library.enable_object_caching()
        super().__init__(typing, target, library, *rest)


def ignore_constants(dispatcher: Any) -> None:
    """Have a kernel compiled once for each type of an argument. Numba would compile it again for each constant."""
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: template(tuple(map(types.unliteral, args)), kws)
