"""Compiled code is kept under a name that covers all that it is made from."""

import ast
from pathlib import Path

import numba
import pytest

from solver.compiling import jit

ROOT = Path(jit.__file__).parents[2]


def compiled_parts(tree):
    for node in ast.walk(tree):
        marks = [*getattr(node, "decorator_list", ()), *getattr(node, "bases", ())]
        if {"kernel", "inline", "entry", "Struct"} & {ast.unparse(mark).split(".")[-1] for mark in marks}:
            yield node


@pytest.mark.parametrize("package", ["solver", "tracker"])
def test_the_key_covers_every_kernel_and_every_name_that_one_uses(package):
    needed = set()
    for path in (ROOT / package).rglob("*.py"):
        tree = ast.parse(path.read_text())
        parts = list(compiled_parts(tree))
        used = {node.id for part in parts for node in ast.walk(part) if isinstance(node, ast.Name)}
        needed |= {path} if parts else set()
        for line in (node for node in tree.body if isinstance(node, ast.ImportFrom)):
            source = ROOT.joinpath(*line.module.split("."))
            for name in (name.name for name in line.names if (name.asname or name.name) in used):
                needed |= {file for file in (source.with_suffix(".py"), source / f"{name}.py") if file.exists()}
    assert len(needed) > 10
    assert needed - set(jit.kernel_sources(ROOT / package)) == set()


def test_each_kind_of_cpu_has_a_folder_of_its_own(monkeypatch, tmp_path):
    monkeypatch.setattr(jit, "_cache_root", lambda: tmp_path)

    def folder():
        return jit._cache_folder.__wrapped__(ROOT / "solver")

    folders = [folder(), folder()]
    for owner, name, value in (
        (jit.llvm, "get_host_cpu_name", lambda: "other"),
        (jit, "get_host_cpu_features", lambda: "+other"),
        (jit.llvm, "get_process_triple", lambda: "other-unknown-linux"),
        (numba.config, "CPU_NAME", "generic"),
        (numba.config, "CPU_FEATURES", ""),
    ):
        monkeypatch.setattr(owner, name, value)
        folders.append(folder())
    assert folders[0] == folders[1]
    assert len(set(folders)) == 6
