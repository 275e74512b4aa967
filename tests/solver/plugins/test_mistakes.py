"""Each mistake in a heuristic is named, with its line. In the sources here, that line ends with `# here`."""

import re
import textwrap

import numpy as np
import pandas as pd
import pytest

from solver import Heuristic, InputError, Integers, OptionError, PerVariable, Solver, Table
from solver.process import stopping
from tests.support.formulas import pigeons

PREAMBLE = """
import math, random
import numpy as np
from solver import *
LIST, COUNT = [1], 0
def ping(n):
    return pong(n)
def pong(n):
    return ping(n) if n else 0
class Mine(Heuristic):
    heat: PerVariable
    table: Table
    count: int
    weight: float = 1.0
"""
HEADS = {
    "start": "def start(self, formula):",
    "learnt": "def learnt(self, search, clause):",
    "polarity": "def polarity(self, search, variable):",
}


@pytest.fixture
def written(tmp_path):
    """The class with this body, or with this method, and a pattern for its marked line."""

    def write(body, method=None):
        body = f"{HEADS[method]}\n{textwrap.indent(body, '    ')}" if method else body
        text, file, scope = PREAMBLE + textwrap.indent(body, "    "), tmp_path / "mine.py", {"__name__": "mine"}
        file.write_text(text)
        exec(compile(text, str(file), "exec"), scope)
        line = text[: text.index("# here")].count("\n") + 1 if "# here" in text else r"\d+"
        return scope["Mine"], rf"mine\.py, line {line}: "

    return write


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "body", "message"),
    [
        (None, "def learned(self, search, clause):  # here\n    pass", "Did you mean 'learnt'"),
        (None, "def restart(self):  # here\n    pass", r"def restart\(self, search\)"),
        (None, "def restart(self, search):  # here\n    if self.count: return True", "True or False, not a value that"),
        (None, "def __init__(self):  # here\n    pass", "no __init__"),
        (None, "items: list  # here", "a field is one of"),
        (None, "limit: int = 0.5  # here", "cannot hold 0.5"),
        (None, "rows: Table = 3  # here", "takes rows"),
        (None, "more = PerVariable  # here", "with a colon"),
        ("learnt", "self.cuont += 1  # here", "Did you mean 'count'"),
        ("learnt", "search.bumb(1, 1)  # here", "Did you mean 'bump'"),
        ("learnt", "x = 1\nself.count = clause.lbd  # here", "It has: literals, size, glue"),
        ("learnt", "self.count = undefined  # here", "undefined is not defined"),
        ("learnt", "self.count += 0.5  # here", "declared as int, so it cannot hold a float"),
        ("learnt", "self.heat = 0  # here", "only start can replace"),
        ("learnt", "self.heat[self.weight] = 1  # here", "index must be a whole number"),
        ("learnt", "search.bump(1)  # here", "missing a required argument: 'amount'"),
        ("learnt", "search.conflicts = 0  # here", "cannot be set"),
        ("learnt", "clause.literals[0] = 1  # here", "can only be read"),
        ("learnt", "self.count = LIST[0]  # here", "Make it a tuple"),
        ("learnt", "self.weight = 1 + 'a'  # here", r"add\(int, str\)"),
        ("learnt", "x = 1\nself.weight = math.lg(2)  # here", "math has no 'lg'"),
        ("learnt", "x = 1\nimport os  # here", "Move it to the top"),
        ("learnt", "self.count = sum(x for x in clause.literals)  # here", "generator"),
        ("learnt", "self.weight = self.count / 2**64  # here", "needs more than the 64 bits"),
        ("learnt", "x = range(clause.size / 2)  # here", "range takes whole numbers"),
        ("learnt", "print(clause)  # here", "--plain-python"),
        ("learnt", "self.weight = random.random()  # here", "could not be repeated"),
        ("learnt", "self.weight = np.random.rand()  # here", "could not be repeated"),
        ("learnt", "self.learnt(search, clause)  # here", "calls itself"),
        ("learnt", "self.count = ping(1)", "calls itself"),
        ("polarity", "self.count += 1  # here\nreturn True", "may change no field"),
        ("polarity", "self.heat[variable] = 1  # here\nreturn True", "may change no field"),
        ("polarity", "search.bump(variable, 1)  # here\nreturn True", "bump nothing"),
        ("polarity", "return -variable", "True or False, not an int"),
        ("start", "self.wieght = 2  # here", ".*Did you mean 'weight'"),
        ("start", "self.heat[-1] = 2  # here", ".*-1 is out of range"),
        ("start", "self.heat[[1, 0]] = 2  # here", ".*0 is out of range"),
        ("start", "self.heat = [1, 2]  # here", ".*has 12 variables, but these are 2"),
        ("start", "self.heat = math.nan  # here", ".*NaN"),
        ("start", "self.table = [[0.5]]  # here", ".*0.5 is not a whole number"),
        ("start", "self.charge(-1)  # here", ".*effort is a number from 0"),
        (
            None,
            "def start(self, formula):  # here\n    global COUNT\n    COUNT = 1\n"
            "def restart(self, search):\n    return COUNT > 0",
            "start changed a global",
        ),
    ],
)
def test_before_any_solving(written, method, body, message):
    kind, place = written(body, method)
    with pytest.raises((OptionError, InputError), match=f"{place}.*{message}") as raised:
        Solver(pigeons(3), heuristic=kind)
    assert len(str(raised.value).splitlines()) <= 2


FAULTS = {
    "self.heat[-3] += 1": r"-3 is out of range.*abs\(literal\)",
    "self.heat[0] = 1": "0 is out of range: variables go from 1 to 30",
    "self.count = search.level_of(31)": "31 is out of range",
    "self.count = clause.literals[99]": "IndexError",
    "self.count = len(self.table[0])": "start left it empty",
    "self.heat[1] = math.nan": "cannot hold NaN",
    "self.weight = math.inf - math.inf": "cannot hold NaN",
    "search.bump(1, math.nan)": "score of variable 1 NaN",
    "search.bump(2, -1e30)": "score of variable 2 negative",
    "search.bump(3, math.inf)": "score of variable 3 infinite",
    "self.weight = 1 / (search.conflicts - 5)": "ZeroDivisionError",
    "self.weight = 0 ** -clause.size": "ZeroDivisionError",
    "self.weight = math.log(search.conflicts - 5)": "ValueError",
    "self.weight = 1 / (clause.literals[0] * 0)": "ZeroDivisionError",
    "self.count = 1 << -clause.size": "negative shift count",
    "assert max(0, self.weight) < 0, max(0, self.weight)": "AssertionError: 1.0",
    "assert clause.size < 0, 'my own'": "AssertionError: my own",
    "while True: self.weight += 1": None,
}


@pytest.mark.slow
@pytest.mark.parametrize("plain", [False, True])
def test_during_the_search(written, plain, monkeypatch):
    """One class has all the faults, so that it is compiled once."""
    monkeypatch.setattr(stopping, "GRACE_SECONDS", 0.01)
    body = "".join(f"if search.conflicts == 5 and self.count == {n}:\n    {fault}\n" for n, fault in enumerate(FAULTS))
    kind, _ = written(body, "learnt")
    for number, message in enumerate(FAULTS.values()):
        preset, place = ["glucose4", "kissat4", "maple-lrb"][number % 3], f"line {17 + 2 * number}"
        solver = Solver(pigeons(5), preset, {"count": number}, heuristic=kind, plain_python=plain)
        before = solver.snapshot()
        for _ in range(2):  # it cannot go on
            result = solver.solve(time_limit=None if message else 0.1)
            assert result.conflicts == 5
            if message:
                assert result.status == "FAILED"
                assert re.search(f"at conflict 5: .*mine.py, {place}: .*{message}", result.failure)
            else:
                assert result.status == "UNKNOWN"
                assert f"{place}) was still running" in result.cut_short
        solver.restore(before)
        solver.heuristic.count = -1
        assert solver.solve().status == "UNSAT"


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("self.count += 1", "no field"),
        ("self.heat[1] = 1", "no field"),
        ("search.bump(1, 1)", "bump"),
        ("", "not None"),
    ],
)
def test_plain_python_holds_polarity_to_the_same_rules(written, body, message):
    kind, place = written(body or "pass", "polarity")
    assert re.search(f"{place}.*{message}", Solver(pigeons(3), heuristic=kind, plain_python=True).solve().failure)


class Settings(Heuristic):
    weight: float = 1.0
    restarts: int
    luby_unit: int
    heat: PerVariable


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"wieght": 1}, "Did you mean 'weight'"),
        ({"weight": "nan"}, "takes a number"),
        ({"restarts": 0.5}, "Option restarts cannot be"),
        ({"luby_unit": 5}, "both an option of the solver and a field"),
        ({"heat": 1}, "only start can fill it"),
    ],
)
def test_bad_settings(options, message):
    with pytest.raises(OptionError, match=message):
        Solver(pigeons(3), options=options, heuristic=Settings)


def test_a_value_tells_a_field_from_the_option_of_its_name():
    assert Solver(pigeons(3), options={"restarts": "3"}, heuristic=Settings).heuristic.restarts == 3
    assert Solver(pigeons(3), options={"restarts": "luby"}, heuristic=Settings).options["restarts"] == "luby"


@pytest.mark.parametrize(("given", "message"), [(Settings(), "not an instance"), (dict, "dict is no heuristic")])
def test_what_is_no_heuristic(given, message):
    with pytest.raises(OptionError, match=message):
        Solver(pigeons(3), heuristic=given)


def test_the_ways_to_fill_a_field():
    class Filled(Heuristic):
        listed: PerVariable
        padded: PerVariable
        keyed: PerVariable = 7
        numbers: Integers
        rows: Table

        def start(self, formula):
            self.listed, self.padded = range(1, 13), np.arange(13)
            self.keyed = pd.Series({12: 0.5})
            self.numbers = [2**63 - 1, -1]
            self.rows = {2: {5}, 12: np.array([1.0, 2.0])}

    fields = Solver(pigeons(3), heuristic=Filled).heuristic
    assert [fields.listed[v] for v in (1, 12)] == [fields.padded[v] for v in (1, 12)] == [1, 12]
    assert (fields.keyed[1], fields.keyed[12], list(fields.numbers)) == (0, 0.5, [2**63 - 1, -1])
    assert [fields.rows[v].tolist() for v in (1, 2, 12)] == [[], [5], [1, 2]]
