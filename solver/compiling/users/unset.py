"""Makes users' compiled code raise, as Python does, when it reads a local variable that has no value.

Numba would read 0 there. So each variable that might be unset gets a flag, which every read of it tests.
"""

import dis
from typing import Any

from numba import types
from numba.core import cgutils, ir
from numba.core.analysis import compute_use_defs
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.interpreter import Interpreter
from numba.core.ir_utils import build_definitions
from numba.extending import intrinsic

from solver.compiling.users.flows import read_by


class _Interpreter(Interpreter):
    def op_DELETE_FAST(self, instruction: Any) -> None:
        """Numba would drop `del x`. Here it is `x = x` with a mark, so that x keeps its type."""
        name = self.code_locals[instruction.arg]
        self.store(ir.Expr("cast", self.loc, value=self.get(name), deletes=True), name)


@register_pass(mutates_CFG=True, analysis_only=False)
class TranslateWithDel(FunctionPass):
    _name = "translate_with_del"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        state.func_ir = _Interpreter(state.func_id).interpret(state.bc)
        return True


@intrinsic(prefer_literal=True)
def _require(typing: Any, is_set: Any, name: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        text = f"{name.literal_value} is read before it has a value"
        with cgutils.if_unlikely(builder, builder.not_(values[0])):
            context.call_conv.return_user_exc(builder, UnboundLocalError, (text,))
        return context.get_dummy_value()

    return types.none(types.boolean, name), emit


def temporary(value: Any, block: Any, loc: Any) -> Any:
    """Appends to a block the assignment of a value to a new variable, and returns that variable."""
    variable = block.scope.redefine("$added", loc)
    block.append(ir.Assign(value, variable, loc))
    return variable


@register_pass(mutates_CFG=False, analysis_only=False)
class FlagUnset(FunctionPass):
    """Adds the flags. It must run after inner functions are inlined, and before Numba takes variables for constants."""

    _name = "flag_unset"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        _Flags(state.func_ir).add()
        state.func_ir._definitions = build_definitions(state.func_ir.blocks)
        return True


class _Flags:
    def __init__(self, function: Any) -> None:
        self.blocks, code = function.blocks, function.func_id.code
        self.first = self.blocks[min(self.blocks)]
        self.locals = {*code.co_varnames, *code.co_cellvars}
        # From Python 3.12 on, a comprehension saves its variable's outer value, set or not, and later puts it back.
        self.restored = {step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_FAST_AND_CLEAR"}
        self.names = self._doubtful()
        self.flags = {name: self.first.scope.redefine("$is_set", self.first.loc) for name in self.names}

    def add(self) -> None:
        for block in self.blocks.values():
            statements, block.body = block.body, []
            for statement in statements:
                self._append(block, statement)
        loc = self.first.loc
        self.first.body[:0] = [ir.Assign(ir.Const(False, loc), flag, loc) for flag in self.flags.values()]

    def _doubtful(self) -> dict[str, str]:
        """The variables that might be read while unset, each with the name that the user knows."""
        assignments = [one for block in self.blocks.values() for one in block.find_insts(ir.Assign)]
        unset = _read_before_set(self.blocks) | {one.target.name for one in assignments if _unsets(one.value)}
        names = {name: name.partition(".")[0] for name in sorted(unset)}
        copies = [(one.target.name, one.value.name) for one in assignments if self._only_moves(one)]
        while moved := {to: names[source] for to, source in copies if source in names and to not in names}:
            names |= moved
        return {name: known if known in self.locals else "a variable" for name, known in names.items()}

    def _only_moves(self, statement: Any) -> bool:
        """Whether this is a copy that the compiler made, and that plain Python would not count as a read."""
        if not (isinstance(statement, ir.Assign) and isinstance(statement.value, ir.Var)):
            return False
        return statement.target.name.partition(".")[0] not in self.locals - self.restored

    def _append(self, block: Any, statement: Any) -> None:
        """The statement, after the tests of what it reads, and before the flag of what it sets."""
        loc, moves = statement.loc, self._only_moves(statement)
        for variable in read_by(statement):
            if variable.name in self.flags and not moves:
                function = temporary(ir.Global("require", _require, loc), block, loc)
                name = temporary(ir.Const(self.names[variable.name], loc), block, loc)
                temporary(ir.Expr.call(function, [self.flags[variable.name], name], (), loc), block, loc)
        block.append(statement)
        if isinstance(statement, ir.Assign) and statement.target.name in self.flags:
            is_set = ir.Const(not _unsets(statement.value), loc)
            if moves:
                is_set = self.flags.get(statement.value.name, is_set)
            block.append(ir.Assign(is_set, self.flags[statement.target.name], loc))


def _read_before_set(blocks: dict[int, Any]) -> set[str]:
    """The variables that some path from the function's start reads before it sets them."""
    uses = compute_use_defs(blocks)
    needed = {label: set(uses.usemap[label]) for label in blocks}  # at the start of each block
    while True:
        count = sum(map(len, needed.values()))
        for label, block in reversed(blocks.items()):
            for target in block.terminator.get_targets():
                needed[label] |= needed[target] - uses.defmap[label]
        if count == sum(map(len, needed.values())):
            return needed[min(blocks)]


def _unsets(value: Any) -> bool:
    return isinstance(value, ir.Expr) and (value.op in ("undef", "null") or "deletes" in value._kws)
