"""What Python code says, whatever its comments and layout, and the syntax behind a function that is already loaded."""

import __future__

import ast
import hashlib
import linecache
import warnings
from contextlib import suppress
from functools import cache, lru_cache
from types import CodeType
from typing import TypeGuard

from solver.compiling.inspection import codes

Function = ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda


@cache
def meaning(text: bytes) -> str:
    """A hash that comments, docstrings and layout do not change, nor the version of Python."""
    try:
        return hashed(spelled(ast.parse(text)))
    except (SyntaxError, ValueError):
        return hashed(ascii(text))


def spelled(node: object) -> str:
    """As `ast.dump`, whose own text differs between versions: they add empty fields, and cut up f-strings their way."""
    match node:
        case ast.Expr(value=ast.Constant()) | ast.Pass():
            return ""
        case ast.JoinedStr():
            return "".join(spelled(part) for part in node.values if getattr(part, "value", None) != "")
        case ast.Constant():
            return f"({node.value!a})"
        case ast.AST():
            fields = [(name, spelled(value)) for name, value in sorted(ast.iter_fields(node)) if value is not None]
            return f"{type(node).__name__}({','.join(f'{name}={text}' for name, text in fields if text)})"
        case list():
            return ",".join(filter(None, map(spelled, node)))
    return ascii(node)


def hashed(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def definition_of(code: CodeType, text: str | None = None) -> Function | None:
    """The definition that compiles to this code, in its file or in this text. None if that was edited since."""
    if text is None:
        linecache.checkcache(code.co_filename)
        text = "".join(linecache.getlines(code.co_filename))
    flags = code.co_flags & __future__.annotations.compiler_flag
    for statement, compiled in _compiled_statements(text, flags):
        if code in compiled:
            found = [node for node in ast.walk(statement) if _begins(node, code)]
            if found:
                return found[0] if len(found) == 1 else None  # two lambdas may share a line
    return None


def _begins(node: ast.AST, code: CodeType) -> TypeGuard[Function]:
    if isinstance(node, ast.Lambda):
        return ("<lambda>", node.lineno) == (code.co_name, code.co_firstlineno)
    if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
        first_line = min(part.lineno for part in (node, *node.decorator_list))
        return (node.name, first_line) == (code.co_name, code.co_firstlineno)
    return False


@lru_cache(maxsize=32)
def _compiled_statements(text: str, flags: int) -> list[tuple[ast.AST, list[CodeType]]]:
    """The whole text, as an import compiles it; and each statement alone, as a notebook does."""
    compiled: list[tuple[ast.AST, list[CodeType]]] = []
    with suppress(SyntaxError, ValueError), warnings.catch_warnings(action="ignore"):
        whole = ast.parse(text)
        for tree in (whole, *(ast.Module([statement], []) for statement in whole.body)):
            compiled.append((tree, list(codes(compile(tree, "", "exec", flags, dont_inherit=True)))))
    return compiled


def parsed(text: str) -> ast.Module:
    """Empty if it is no Python: a module may be imported only where no call ever leads."""
    try:
        return ast.parse(text)
    except (SyntaxError, ValueError):
        return ast.Module([], [])


def computes_as_it_loads(text: str) -> bool:
    """Whether the text alone may not say what its globals hold, since it calls or looks up something to set them."""
    waiting: list[ast.AST] = [parsed(text)]
    for node in waiting:
        if isinstance(node, ast.Call | ast.Subscript):
            return True
        if isinstance(node, Function):  # its body waits for a call
            waiting += [*getattr(node, "decorator_list", ()), *node.args.defaults, *filter(None, node.args.kw_defaults)]
        else:
            waiting += ast.iter_child_nodes(node)
    return False


def names_in_functions(text: str) -> set[str]:
    """Whatever the functions in this text might name a global by: as a variable, an attribute or a string."""
    functions = [node for node in ast.walk(parsed(text)) if isinstance(node, Function)]
    names = set()
    for node in (node for function in functions for node in ast.walk(function)):
        match node:
            case ast.Name(id=name) | ast.Attribute(attr=name) | ast.alias(name=name) | ast.Constant(value=str(name)):
                names.add(name)
    return names
