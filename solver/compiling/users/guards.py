"""Compiles users' functions with Python's arithmetic and with two guards, all of which kernels do without.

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
import numba
from llvmlite import ir as code
from numba import types
from numba.core import cgutils, ir
from numba.core.compiler import DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.dispatcher import Dispatcher
from numba.core.typed_passes import NativeLowering, NopythonRewrites, NopythonTypeInference
from numba.core.untyped_passes import InlineClosureLikes, MakeFunctionToJitFunction, TranslateByteCode
from numba.extending import overload

from solver.compiling.inspection import codes
from solver.compiling.kernels import KernelCompiler
from solver.compiling.lowering import WORD
from solver.compiling.users.arithmetic import PythonInference, PythonLower, PythonTyping
from solver.compiling.users.asking import forget_errors
from solver.compiling.users.complaints import RECURSION, Complaint, UncompilableError, explained
from solver.compiling.users.kinds import native
from solver.compiling.users.proxies import ALLOCATING, ProxyType, check_assignment
from solver.compiling.users.sums import choose_sum, python_sum
from solver.compiling.users.unset import FlagUnset, TranslateWithDel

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
    forget_errors()
    try:
        yield
    finally:
        del _thread.guard


class _GuardedLower(PythonLower):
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
        if isinstance(inst, ir.SetAttr) and isinstance(proxy := self.typeof(inst.target.name), ProxyType):
            check_assignment(proxy, inst.attr, native(self.typeof(inst.value.name)))
        if isinstance(inst, ir.Print) and any(isinstance(self.typeof(arg.name), ProxyType) for arg in inst.args):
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
        if not hasattr(function, "number"):  # the line of its call will do
            return
        builder.position_before(block.terminator)
        note = cgutils.get_or_insert_function(
            self.module, code.FunctionType(code.VoidType(), [WORD, WORD]), "gluetrack_note"
        )
        builder.call(note, [WORD(function.number), WORD(line - function.__code__.co_firstlineno)])


@register_pass(mutates_CFG=True, analysis_only=False)
class _GuardedLowering(NativeLowering):
    _name = "guarded_lowering"
    lowering_class = _GuardedLower


@register_pass(mutates_CFG=False, analysis_only=False)
class _GuardCallees(FunctionPass):
    """Numba would compile `sum`, and an inner function such as the key of `sorted`, with its own arithmetic."""

    _name = "guard_callees"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        outer = state.func_id.func
        inner_codes = list(codes(outer.__code__))[1:]
        for block in state.func_ir.blocks.values():
            for read in (one.value for one in block.find_insts(ir.Assign) if isinstance(one.value, ir.Global)):
                if read.value is sum:
                    read.value = python_sum
                elif isinstance(read.value, Dispatcher) and read.value.__code__ in inner_codes:
                    inner = read.value.py_func
                    inner.__qualname__ = f"{outer.__qualname__}_{inner_codes.index(inner.__code__)}"
                    inner.is_called_by_numba = True
                    read.value = numba.njit(**GUARDED)(inner)
        return True


# What stands in the place of each of these passes of Numba's.
PASSES = {
    TranslateByteCode: [TranslateWithDel],
    InlineClosureLikes: [InlineClosureLikes, FlagUnset],
    MakeFunctionToJitFunction: [MakeFunctionToJitFunction, _GuardCallees],
    NopythonTypeInference: [PythonInference],
    NopythonRewrites: [],  # it would fuse operations on arrays into a function with Numba's arithmetic
    NativeLowering: [_GuardedLowering],
}


class _GuardedCompiler(KernelCompiler):
    def define_pipelines(self) -> list[Any]:
        self.state.typingctx = PythonTyping(self.state.typingctx)
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [(new, text) for one, text in pipeline.passes for new in PASSES.get(one, [one])]
        pipeline.finalize()
        return [pipeline]

    def compile_extra(self, function: Any) -> Any:
        try:
            return super().compile_extra(function)
        except UncompilableError:
            raise
        except Exception as error:  # Numba has many kinds
            if not hasattr(function, "number"):  # the line of its call will be blamed
                raise
            raise explained(error, function.__code__) from error


# A function of the user's must have the attribute `number`, by which its lines are told.
GUARDED = ALLOCATING | {"pipeline_class": _GuardedCompiler, "boundscheck": True, "error_model": "python"}
overload(python_sum, jit_options=GUARDED, strict=False)(choose_sum)
