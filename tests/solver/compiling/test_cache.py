"""Compiled code is kept under a name that covers all that it is made from, and no more."""

import os
import subprocess
import sys
from types import ModuleType

import numba
import pytest

from solver.compiling import cache
from solver.compiling.entries import made_from
from tests.support.formulas import pigeons, write

MODULE = """
from enum import IntEnum
from types import ModuleType

from solver.compiling.jit import entry, inline, kernel, on_demand
from solver.compiling.structs import Ints, Longs, Struct

STEP = 1
settings = ModuleType("settings")
settings.OFFSET = 10


class Colour(IntEnum):
    RED = 100


class Inner(Struct):
    items: Ints


class Outer(Struct):
    first: int
    second: int
    inner: Inner


def scaling(factor):
    @inline
    def scale(x: int) -> int:
        return factor * x

    return scale


scale = scaling(2)


@kernel
def helper(x: int, extra: int = 1000) -> int:
    return scale(x) + STEP + settings.OFFSET + Colour.RED.value + extra


@entry
def callee(x: int) -> int:
    return x + 10_000


@on_demand
def rare(x: int) -> int:
    return x + 100_000


@entry
def caller(o: Outer) -> int:
    return rare(0) if o.second else callee(helper(o.first))


def in_python():
    return "plain"
"""


def module_of(text):
    module = sys.modules["edited"] = ModuleType("edited")
    exec(text, vars(module))
    return module


def changed_by(old, new):
    assert old in MODULE
    before, after = module_of(MODULE), module_of(MODULE.replace(old, new))
    names = "caller", "callee", "rare"
    return {name for name in names if made_from(getattr(before, name))[0] != made_from(getattr(after, name))[0]}


@pytest.mark.parametrize(
    ("old", "new", "recompiled"),
    [
        ("STEP = 1", "STEP = 2", {"caller"}),
        ("OFFSET = 10", "OFFSET = 11", {"caller"}),
        ("RED = 100", "RED = 101", {"caller"}),
        ("= 1000)", "= 1001)", {"caller"}),
        ("scaling(2)", "scaling(3)", {"caller"}),
        ("factor * x", "factor + x", {"caller"}),
        ("@kernel", "@inline", {"caller"}),
        ("items: Ints", "items: Longs", {"caller"}),
        ("first: int\n    second: int", "second: int\n    first: int", {"caller"}),
        ("x + 10_000", "x - 10_000", {"callee"}),
        ("x + 100_000", "x - 100_000", {"rare"}),
        ("callee(x: int) -> int", "callee(x: int) -> float", {"caller", "callee"}),
        ("plain", "other", set()),
        ("STEP = 1", "# A comment.\n\nSTEP = 1", set()),
    ],
)
def test_an_edit_recompiles_what_holds_the_edited_code(old, new, recompiled):
    assert changed_by(old, new) == recompiled


def python(script, folder):
    environment = os.environ | {"GLUETRACK_CACHE": str(folder / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
    command, pipe = [sys.executable, "-c", script], subprocess.PIPE
    return subprocess.Popen(command, cwd=folder, env=environment, stdout=pipe, stderr=subprocess.STDOUT, text=True)


@pytest.mark.slow
def test_processes_compile_once_between_them_and_a_cached_caller_finds_its_edited_callee(tmp_path):
    script = "import logging, edited; logging.basicConfig(level='INFO'); print(edited.caller(edited.Outer()))"
    (tmp_path / "edited.py").write_text(MODULE.replace("callee(helper(o.first))", "helper(o.first)"))
    outputs = [process.communicate()[0] for process in [python(script, tmp_path) for _ in range(2)]]
    assert sorted(("Compiling" in text, text.split()[-1]) for text in outputs) == [(False, "1111"), (True, "1111")]
    for text, result, files in ((MODULE, "11111", 3), (MODULE.replace("x + 10_000", "x + 20_000"), "21111", 4)):
        (tmp_path / "edited.py").write_text(text)
        assert python(script, tmp_path).communicate()[0].split()[-1] == result
        assert len(list(tmp_path.rglob("*.code"))) == files


@pytest.mark.slow
def test_other_code_is_never_linked_to_an_entrys_own_copy_of_a_kernel(tmp_path):
    """LLVM may change how that copy is called. Users' heuristics are compiled in Numba's usual way, as here."""
    (tmp_path / "edited.py").write_text(MODULE)
    script = """
import edited, numba
print(edited.caller(edited.Outer()), numba.njit(lambda x: edited.helper(x))(5))
"""
    assert python(script, tmp_path).communicate()[0].split() == ["11111", "1121"]


def test_a_call_of_what_was_not_compiled_is_an_error_and_no_crash():
    module = module_of(MODULE)
    outer = module.Outer()
    outer.second = 1
    with pytest.raises(AssertionError, match="rare was called, but is not compiled"):
        module.caller(outer)
    module.rare.load()
    assert module.caller(outer) == 100_000


@pytest.mark.slow
def test_a_run_loads_only_its_own_techniques_and_measures(tmp_path):
    script = f"""
import gc, tracker
from solver.compiling.entries import Entry
for job in tracker.Job(), tracker.Job(preset="kissat4", measure="activation"):
    tracker.run({str(write(pigeons(4), tmp_path))!r}, job)
    print(*(one.__name__ for one in gc.get_objects() if isinstance(one, Entry) and one._compiled))
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True)
    default, both = (set(line.split()) for line in done.stdout.splitlines())
    assert {"step", "credit_saving"} <= default
    assert {"vivify_some", "shrink", "sample_activation"} <= both - default
    assert not {"vivify_next", "note_premises", "propagate_with_ledger", "follow_proof"} & both


def test_each_kind_of_cpu_has_a_folder_of_its_own(monkeypatch):
    digests = [cache.compiler_digest(), cache.compiler_digest()]
    for owner, name, value in (
        (cache.llvm, "get_host_cpu_name", lambda: "other"),
        (cache, "get_host_cpu_features", lambda: "+other"),
        (cache.llvm, "get_process_triple", lambda: "other-unknown-linux"),
        (numba.config, "CPU_NAME", "generic"),
        (numba.config, "CPU_FEATURES", ""),
    ):
        monkeypatch.setattr(owner, name, value)
        digests.append(cache.compiler_digest())
    assert digests[0] == digests[1]
    assert len(set(digests)) == 6
