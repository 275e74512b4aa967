"""Compiles users' functions with two guards, which kernels do without.

Every call and every turn of a loop counts down, and at 0 asks Python whether to go on: so even `while True` can be
stopped. And an exception tells Python each line that it leaves through, as a traceback would.
"""

import ctypes
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir as code
from numba import types
from numba.core import cgutils, ir
from numba.core.compiler import DefaultPassBuilder
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering

from solver.compiling.complaints import RECURSION, Complaint, UncompilableError, explained
from solver.compiling.facades import ALLOCATING, FacadeType, check_assignment
from solver.compiling.lowering import WORD
from solver.compiling.pipeline import KernelCompiler

ASKING_SECONDS = 0.002  # about this long passes between two questions
LONGEST_COUNTDOWN = 2**20


class Guard:
    """Answers the compiled code that runs on one thread."""

    def __init__(self, must_stop: Callable[[], bool], on_exception: Callable[[int, int], None]) -> None:
        self.must_stop = must_stop
        self.on_exception = on_exception  # gets a function's number, and a line counted from its first
        self.countdown, self.asked = 16, time.perf_counter()

    def ask(self) -> bool:
        now = time.perf_counter()
        is_soon = now < self.asked + ASKING_SECONDS
        self.countdown = min(2 * self.countdown, LONGEST_COUNTDOWN) if is_soon else max(self.countdown // 8, 1)
        self.asked, stopping = now, self.must_stop()
        _countdown.value = 0 if stopping else self.countdown
        return stopping


_thread = threading.local()
_countdown = ctypes.c_int64(0)  # Threads share it. That changes only when they ask, and so no search.
_ask = ctypes.CFUNCTYPE(ctypes.c_int64)(lambda: _thread.guard.ask())
_note = ctypes.CFUNCTYPE(None, ctypes.c_int64, ctypes.c_int64)(lambda *place: _thread.guard.on_exception(*place))

# Compiled code knows these by name, so that it can be cached.
llvm.add_symbol("gluetrack_countdown", ctypes.addressof(_countdown))
llvm.add_symbol("gluetrack_ask", ctypes.cast(_ask, ctypes.c_void_p).value)
llvm.add_symbol("gluetrack_note", ctypes.cast(_note, ctypes.c_void_p).value)


@contextmanager
def guarded_by(guard: Guard) -> Iterator[None]:
    """Guarded code may run only within this."""
    _thread.guard, _countdown.value = guard, guard.countdown
    try:
        yield
    finally:
        del _thread.guard


class _GuardedLower(Lower):
    def lower_block(self, block: Any) -> None:
        self.label = next(label for label, other in self.blocks.items() if other is block)
        super().lower_block(block)

    def lower_inst(self, inst: Any) -> None:
        self._check(inst)
        first, known = self.builder.basic_block, len(self.function.blocks)
        # Every loop has a jump to a block that is not later than its own.
        loops = inst.is_terminator and any(target <= self.label for target in inst.get_targets())
        if loops or inst is self.blocks[self.firstblk].terminator:
            self._count_down()
        counted = self.builder.basic_block
        super().lower_inst(inst)
        # Whatever leaves the function, other than by `return`, is an exception.
        for block in [first, *self.function.blocks[known:]]:
            if isinstance(block.terminator, code.Ret) and not (isinstance(inst, ir.Return) and block is counted):
                self._note_line(block, inst.loc.line)

    def _check(self, inst: Any) -> None:
        if isinstance(inst, ir.SetAttr) and isinstance(facade := self.typeof(inst.target.name), FacadeType):
            check_assignment(facade, inst.attr, self.typeof(inst.value.name))
        if isinstance(inst, ir.Print) and any(isinstance(self.typeof(arg.name), FacadeType) for arg in inst.args):
            raise Complaint("compiled code can print numbers, arrays and text. To print this, use --plain-python")
        if isinstance(inst, ir.Assign) and isinstance(self.typeof(inst.target.name), types.RecursiveCall):
            raise Complaint(RECURSION)

    def _count_down(self) -> None:
        builder, module = self.builder, self.module
        counter = module.globals.get("gluetrack_countdown") or code.GlobalVariable(module, WORD, "gluetrack_countdown")
        left = builder.sub(builder.load(counter), WORD(1))
        builder.store(left, counter)
        with cgutils.if_unlikely(builder, builder.icmp_signed("<", left, WORD(0))):
            ask = cgutils.get_or_insert_function(module, code.FunctionType(WORD, []), "gluetrack_ask")
            with builder.if_then(builder.icmp_signed("!=", builder.call(ask, []), WORD(0))):
                self.call_conv.return_user_exc(builder, TimeoutError, ("stopped",))

    def _note_line(self, block: Any, line: int) -> None:
        function, builder = self.func_ir.func_id.func, code.IRBuilder(block)
        builder.position_before(block.terminator)
        note = cgutils.get_or_insert_function(
            self.module, code.FunctionType(code.VoidType(), [WORD, WORD]), "gluetrack_note"
        )
        builder.call(note, [WORD(function.number), WORD(line - function.__code__.co_firstlineno)])


@register_pass(mutates_CFG=True, analysis_only=False)
class _GuardedLowering(NativeLowering):
    _name = "guarded_lowering"
    lowering_class = _GuardedLower


class _GuardedCompiler(KernelCompiler):
    def define_pipelines(self) -> list[Any]:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [(_GuardedLowering if one is NativeLowering else one, text) for one, text in pipeline.passes]
        pipeline.finalize()
        return [pipeline]

    def compile_extra(self, function: Any) -> Any:
        try:
            return super().compile_extra(function)
        except UncompilableError:
            raise
        except Exception as error:  # Numba has many kinds
            raise explained(error, function.__code__) from error


# For a function with the attribute `number`. Division by 0 raises, as in Python.
GUARDED = ALLOCATING | {"pipeline_class": _GuardedCompiler, "boundscheck": True, "error_model": "python"}
