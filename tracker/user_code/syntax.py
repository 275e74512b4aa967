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

FunctionNode = ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda


@cache
def meaning_hash(text: bytes) -> str:
    """Return a hash of a file that comments, docstrings and layout do not change, nor the version of Python."""
    try:
        return short_hash(syntax_text(ast.parse(text)))
    except (SyntaxError, ValueError):
        return short_hash(ascii(text))


def syntax_text(node: object) -> str:
    """Return a syntax tree as text, without its docstrings.

    `ast.dump` will not do. Its text differs between versions, which add empty fields and cut up f-strings their way.
    """
    match node:
        case ast.Expr(value=ast.Constant()) | ast.Pass():
            return ""
        case ast.JoinedStr():
            return "".join(syntax_text(part) for part in node.values if getattr(part, "value", None) != "")
        case ast.Constant():
            return f"({node.value!a})"
        case ast.AST():
            fields = []
            for name, value in sorted(ast.iter_fields(node)):
                text = "" if value is None else syntax_text(value)
                if text:
                    fields.append(f"{name}={text}")
            return f"{type(node).__name__}({','.join(fields)})"
        case list():
            return ",".join(filter(None, map(syntax_text, node)))
    return ascii(node)


def short_hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def definition_of(code: CodeType, text: str | None = None) -> FunctionNode | None:
    """Return the definition that compiles to this code, in its file or in this text. None if that was edited since."""
    if text is None:
        linecache.checkcache(code.co_filename)
        text = "".join(linecache.getlines(code.co_filename))
    flags = code.co_flags & __future__.annotations.compiler_flag
    for tree, compiled in _compiled_trees(text, flags):
        if code not in compiled:
            continue
        found = [node for node in ast.walk(tree) if _has_name_and_line_of(node, code)]
        if found:
            return found[0] if len(found) == 1 else None  # two lambdas may share a line
    return None


def _has_name_and_line_of(node: ast.AST, code: CodeType) -> TypeGuard[FunctionNode]:
    if isinstance(node, ast.Lambda):
        return code.co_name == "<lambda>" and code.co_firstlineno == node.lineno
    if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
        first_line = min(part.lineno for part in (node, *node.decorator_list))
        return code.co_name == node.name and code.co_firstlineno == first_line
    return False


@lru_cache(maxsize=32)
def _compiled_trees(text: str, flags: int) -> list[tuple[ast.AST, list[CodeType]]]:
    """Compile the whole text, as an import does, and each statement alone, as a notebook does.

    Return each of these trees with all the code that it gave.
    """
    compiled: list[tuple[ast.AST, list[CodeType]]] = []
    with suppress(SyntaxError, ValueError), warnings.catch_warnings(action="ignore"):
        whole = ast.parse(text)
        statements = [ast.Module([statement], []) for statement in whole.body]
        for tree in (whole, *statements):
            code = compile(tree, "", "exec", flags, dont_inherit=True)
            compiled.append((tree, list(codes(code))))
    return compiled


def parse_or_empty(text: str) -> ast.Module:
    """Return the syntax tree of a text, or an empty one if it is no Python.

    A broken module is no error yet, since it may be imported only where no call ever leads.
    """
    try:
        return ast.parse(text)
    except (SyntaxError, ValueError):
        return ast.Module([], [])


def computes_as_it_loads(text: str) -> bool:
    """Return whether a file calls or looks up anything as it loads. Its text may then not say what its globals hold."""
    nodes: list[ast.AST] = [parse_or_empty(text)]
    for node in nodes:  # which grows on the way
        if isinstance(node, ast.Call | ast.Subscript):
            return True
        if isinstance(node, FunctionNode):  # its body waits for a call
            nodes += getattr(node, "decorator_list", ())
            nodes += node.args.defaults
            nodes += [default for default in node.args.kw_defaults if default]
        else:
            nodes += ast.iter_child_nodes(node)
    return False


def names_in_functions(text: str) -> set[str]:
    """Return each word by which a function in this text might name a global: variables, attributes and strings."""
    functions = [node for node in ast.walk(parse_or_empty(text)) if isinstance(node, FunctionNode)]
    names = set()
    for function in functions:
        for node in ast.walk(function):
            match node:
                case ast.Name(id=name) | ast.Attribute(attr=name) | ast.alias(name=name):
                    names.add(name)
                case ast.Constant(value=str(string)):
                    names.add(string)
    return names
