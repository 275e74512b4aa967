"""Compiled code follows every value that it reads, or it is not cached."""

import importlib
import math
import pkgutil
import sys
from types import ModuleType

import numba
import numpy as np
import pytest

import solver
import tracker.measures
import tracker.recording
from solver import Heuristic, OptionError, Solver
from solver.compiling import dependencies, entries
from solver.compiling.inspection import described, is_users
from solver.compiling.overloads import SYNTAX, Overload, foreign_overloads
from solver.plugins import declaration, program
from solver.plugins.declaration import Declaration
from tests.support.formulas import pigeons

IMPORTS = """
import collections, enum, math, types
import numba, numba.extending, numpy as np
from solver import Heuristic
from solver.compiling.jit import entry, kernel
from solver.compiling.structs import Struct

def module(**members):
    made = types.ModuleType("settings")
    vars(made).update(members)
    return made
"""
HEURISTIC = """
class H(Heuristic):
    def restart(self, search):
        return search.conflicts % ({}) == 0
"""
ENTRY = """
@entry
def value() -> int:
    return {}
"""


def loaded(text, every, name="edited_values"):
    """A module of this text, in which EVERY is replaced by a number."""
    module = sys.modules[name] = ModuleType(name)
    exec(IMPORTS + text.replace("EVERY", str(every)), vars(module))
    return module


GET = "\n@kernel\ndef get(given):\n    return given.N\n"
# Each has some definitions, and an expression that reads the number through them.
FOLLOWED = {
    "global": ("N = EVERY", "N"),
    "attribute": ("settings = module(N=EVERY)", "settings.N"),
    "module handed on": ("settings = module(N=EVERY)" + GET, "get(settings)"),
    "alias": ("settings = module(N=EVERY)", "(config := settings).N"),
    "submodule": ("settings = module(inner=module(N=EVERY))", "(config := settings).inner.N"),
    "module in a cycle": ("settings = module(N=EVERY)\nsettings.up = settings" + GET, "get(settings.up)"),
    "module returned": ("settings = module(N=EVERY)\n@kernel\ndef config():\n    return settings", "config().N"),
    "module in a tuple": ("both = (module(N=EVERY),)", "both[0].N"),
    "module by default": ("@kernel\ndef get(given=module(N=EVERY)):\n    return given.N", "get()"),
    "getattr": ("settings = module(N=EVERY)", "getattr(settings, 'N')"),
    "closure": ("get = (lambda given: kernel(lambda: (c := given).N))(module(N=EVERY))", "get()"),
    "namedtuple": ("pair = collections.namedtuple('Pair', 'a N')(1, EVERY)", "pair.N"),
    "its default": ("Pair = collections.namedtuple('Pair', 'a N', defaults=[EVERY])", "Pair(1).N"),
    "enum": ("class Kind(enum.Enum):\n    A = EVERY", "Kind.A.value"),
    "array": ("table = np.zeros(5000, int)\ntable[2500] = EVERY", "table[2500]"),
    "record": ("row = np.array([(EVERY,)], [('N', int)])[0]", "row.N"),
}
WITH_NUMBA = {
    "njit": ("N = EVERY\nget = numba.njit(lambda: N)", "get()"),
    "tuple of functions": ("both = numba.njit(lambda: 1), numba.njit(lambda: EVERY)", "both[1]()"),
    "function of a module": ("settings = module(get=numba.njit(lambda: EVERY))", "(config := settings).get()"),
    "its options": ("both = (numba.njit(locals={'x': numba.types.UniTuple(numba.int64, EVERY)})(lambda: 1),)", "both"),
}
UNKNOWN = {
    "vectorize": ("get = numba.vectorize(lambda x: EVERY)", "get(1)"),
    "intrinsic": ("get = numba.extending.intrinsic(lambda context: None)", "get()"),
    "register_jitable": ("both = (numba.extending.register_jitable(lambda: EVERY),)", "both[0]()"),
    "namespace": ("settings = types.SimpleNamespace(N=EVERY)", "settings.N"),
    "class": ("class Settings:\n    N = EVERY" + GET, "get(Settings)"),
    "lazy module": ("settings = module(__getattr__=lambda name: getattr(types, name))" + GET, "get(settings)"),
    "installed function": ("from filelock import FileLock", "FileLock()"),
    "installed module": ("import filelock" + GET, "get(filelock)"),
}


def heuristic_digest(case, every):
    definitions, expression = case
    return program._cache_digest(Declaration(loaded(definitions + HEURISTIC.format(expression), every).H))


def entry_digest(case, every):
    definitions, expression = case
    digest, found = entries.made_from(loaded(definitions + ENTRY.format(expression), every).value)
    return found.cache_digest("value", digest)


@pytest.mark.parametrize("name", FOLLOWED | WITH_NUMBA)
def test_an_entrys_digest_follows_the_value(name):
    first, same, edited = (entry_digest((FOLLOWED | WITH_NUMBA)[name], every) for every in (7, 7, 8))
    assert first == same != edited


@pytest.mark.parametrize("name", [*FOLLOWED, "njit"])
def test_a_heuristics_digest_follows_the_value(name):
    first, same, edited = (heuristic_digest((FOLLOWED | WITH_NUMBA)[name], every) for every in (7, 7, 8))
    assert first == same != edited


@pytest.mark.parametrize("digest", [entry_digest, heuristic_digest])
@pytest.mark.parametrize("name", UNKNOWN)
def test_what_cannot_be_followed_is_not_cached(digest, name):
    assert digest(UNKNOWN[name], 7) != digest(UNKNOWN[name], 7)


@pytest.mark.parametrize("name", ["tuple of functions", "function of a module"])
def test_a_heuristic_that_holds_numbas_own_version_of_a_helper_is_not_cached(name):
    assert heuristic_digest(WITH_NUMBA[name], 7) != heuristic_digest(WITH_NUMBA[name], 7)


@pytest.mark.parametrize("target", [math.comb, SYNTAX])
def test_an_overload_of_a_librarys_function_is_not_cached(monkeypatch, target):
    case = "", "math.comb(EVERY, 2)"
    assert heuristic_digest(case, 7) == heuristic_digest(case, 7)
    monkeypatch.setattr(dependencies, "_checked", {})
    monkeypatch.setattr(declaration, "foreign_overloads", lambda: [Overload(target, lambda n, k: None)])
    assert heuristic_digest(case, 7) != heuristic_digest(case, 7)


def test_overloads_are_found_by_their_targets():
    def target():
        pass

    def choose():
        pass

    numba.extending.overload(target)(choose)
    assert Overload(target, choose) in foreign_overloads()


def test_all_of_the_solver_is_cached():
    packages = solver, tracker.measures, tracker.recording
    names = [found.name for one in packages for found in pkgutil.walk_packages(one.__path__, f"{one.__name__}.")]
    values = [value for name in names for value in vars(importlib.import_module(name)).values()]
    found = [entries.made_from(value)[1].unknown for value in values if isinstance(value, entries.Entry)]
    assert len(found) > 50
    assert not any(found)
    assert not program._solvers_part()[1].unknown


@pytest.mark.parametrize(
    "text",
    [
        "np.array([EVERY], np.longdouble)",
        "np.array([(EVERY, object())], 'i8,O')[0]",
        "(type('N', (Number,), {})(), EVERY)",
    ],
)
def test_the_digest_of_constants_holds_no_address_and_no_padding(text):
    text = f"from numbers import Number\nN = {text}" + HEURISTIC.format("N[0]")
    modules = [loaded(text, every) for every in (7, 7, 8)]
    first, same, edited = (Declaration(module.H).constants_digest for module in modules)
    assert first == same != edited


def test_the_bytes_between_the_fields_of_a_record_do_not_count():
    arrays = [np.full(16, filler, np.uint8).view(np.dtype("i1,f8", align=True)) for filler in (1, 2, 2)]
    for array, value in zip(arrays, (7, 7, 8), strict=True):
        array["f0"], array["f1"] = 0, value
    first, same, edited = map(described, arrays)
    assert first == same != edited


def test_a_folder_whose_name_ends_in_packages_is_the_users():
    module = loaded("", 0, "in_my_packages")
    module.__file__ = "/home/my-packages/in_my_packages.py"
    assert is_users(module)


def test_a_function_with_many_names_is_followed():
    names = [f"n{number}" for number in range(300)]
    case = f"{' = '.join(names)} = 0\nn299 = EVERY", " + ".join(names)
    assert entry_digest(case, 7) != entry_digest(case, 8)


@pytest.mark.parametrize("decorator", ["kernel", "numba.njit", "numba.njit('int64()')"])
def test_a_helper_that_was_compiled_before_an_edit_is_compiled_again(own_cache, decorator):
    text = f"N = EVERY\n@{decorator}\ndef inner():\n    return N\n@kernel\ndef outer():\n    return inner()"
    text += ENTRY.format("outer()")
    module = loaded(text, 7)
    assert module.value() == 7
    exec("N = 8" + ENTRY.format("outer()"), vars(module))
    assert module.value() == 8
    assert [loaded(text, every).value() for every in (8, 7)] == [8, 7]
    assert len(list(own_cache.rglob("*.code"))) == 2


@pytest.fixture
def helper_file(tmp_path, monkeypatch):
    """Loads a file whose helper has a cache of Numba's, and reads a number that the file does not hold."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "numba"))
    file = tmp_path / "cached_helper.py"

    def load(decorator, rest, every):
        text = f"{IMPORTS}\n@{decorator}\ndef get(x):\n    return N\n{rest}"
        if not file.exists():
            file.write_text(text)
        module = sys.modules[file.stem] = ModuleType(file.stem)
        module.N = every
        exec(compile(text, file, "exec"), vars(module))
        return module

    return load


def test_a_helper_keeps_the_declared_type_of_its_result():
    module = loaded("get = numba.njit('int64()')(lambda: EVERY)" + HEURISTIC.format("get()"), 7.5)
    Declaration(module.H)
    assert module.get() == 7


def test_numbas_own_cache_gives_no_stale_helper(own_cache, helper_file):
    decorator, rest = "numba.njit('int64(int64)', cache=True)", ENTRY.format("get(0)") + HEURISTIC.format("get(0)")
    assert helper_file(decorator, rest, 7).get(0) == 7
    module = helper_file(decorator, rest, 8)
    assert (module.get(0), module.value()) == (7, 8)
    module = helper_file(decorator, rest, 9)
    Declaration(module.H)
    assert module.get(0) == 9  # as plain Python calls it


def test_a_ufunc_with_a_cache_of_its_own_is_refused(helper_file):
    with pytest.raises(OptionError, match="Remove cache=True from get"):
        Declaration(helper_file("numba.vectorize(cache=True)", HEURISTIC.format("get(0)"), 7).H)


def test_a_change_that_numba_cannot_forget_is_refused():
    module = loaded("N = EVERY\n@numba.vectorize\ndef get(x):\n    return N" + HEURISTIC.format("get(1)"), 7)
    Declaration(module.H)
    module.N = 8
    with pytest.raises(OptionError, match="code for get from before a change"):
        Declaration(module.H)


def test_a_struct_whose_layout_changes_in_the_process_is_refused(own_cache):
    text = "class Box(Struct):\n    item: EVERY\n@entry\ndef item(box: Box) -> float:\n    return box.item"
    loaded(text, "int").item.load()
    with pytest.raises(OptionError, match="code for Box from before a change"):
        loaded(text, "float").item.load()


def test_the_kind_of_a_field_may_change_in_the_process():
    kinds = [type("H", (Heuristic,), {"__annotations__": {"x": kind}}) for kind in (int, float)]
    whole, real = (numba.typeof(Declaration(kind).struct()) for kind in kinds)
    assert whole != real


def test_an_edit_of_the_solvers_part_in_the_process_is_refused(monkeypatch):
    heuristic_digest(FOLLOWED["global"], 7)
    monkeypatch.setattr("solver.plugins.views.CEILING", 1.0)
    with pytest.raises(OptionError, match="Restart Python"):
        heuristic_digest(FOLLOWED["global"], 7)


def test_an_array_that_changes_after_the_declaration_is_refused():
    module = loaded("table = np.array([EVERY])" + HEURISTIC.format("table[0]"), 7)
    declared = Declaration(module.H)
    module.table[0] = 8
    with pytest.raises(OptionError, match="other values"):
        program._cache_digest(declared)


def test_code_that_knows_an_array_by_its_address_is_not_reused_once_that_has_changed(monkeypatch):
    text = "table = np.full(10, EVERY)[::2]" + HEURISTIC.format("table[0]")
    first, second = loaded(text, 7), loaded(text, 7)
    declared = Declaration(first.H)
    digest = program._cache_digest(declared)
    monkeypatch.setitem(program._loaded, digest, program.Program({}, declared.graph))
    assert program._cache_digest(Declaration(second.H)) == digest
    first.table[0] = 8
    assert program._cache_digest(Declaration(second.H)) != digest


def test_an_edit_of_a_module_that_is_handed_on_changes_the_search():
    module = loaded("settings = module(N=EVERY)" + GET + HEURISTIC.format("get(settings)"), 1000)
    before = Solver(pigeons(5), heuristic=module.H).solve().search_hash
    module.settings.N = 3
    compiled, plain = (Solver(pigeons(5), heuristic=module.H, plain_python=plain) for plain in (False, True))
    assert before != compiled.solve().search_hash == plain.solve().search_hash


def test_start_may_not_change_a_module_that_is_handed_on():
    start = "    def start(self, formula):\n        settings.N += 1"
    module = loaded("settings = module(N=EVERY)" + GET + HEURISTIC.format("get(settings)") + start, 7)
    with pytest.raises(solver.InputError, match="start changed a global"):
        Solver(pigeons(3), heuristic=module.H, plain_python=True)
