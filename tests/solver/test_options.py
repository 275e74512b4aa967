import pytest

from queries.solvers import is_corrected
from solver import OPTIONS, PRESETS, OptionError, Solver
from solver.compiling import jit
from solver.core.ledger import input_cost
from solver.options import Options, allowed
from solver.presets import resolve
from solver.state import Event
from tests.support.formulas import EAGER, gated, pairwise, pigeons, random_formula
from tests.support.oracles import check_answer
from tests.support.stepping import Twin, assert_same_state, measure
from tracker import Job

# For each number, a value other than the eager one.
NUMBERS = {
    "var_decay": 0.5,
    "var_decay_max": 0.82,
    "var_decay_interval": 3,
    "random_frequency": 0.1,
    "lrb_step": 0.9,
    "lrb_step_min": 0.4,
    "lrb_step_fall": 0.01,
    "lrb_decay": 0.1,
    "vsids_conflicts": 5,
    "lrb_propagations": 1000,
    "dist_conflicts": 10,
    "restart_window": 2,
    "restart_factor": 1.2,
    "luby_unit": 1,
    "speed_factor": 1.5,
    "block_from": 500,
    "block_window": 2,
    "block_trail_factor": 0.9,
    "block_propagation_factor": 0.8,
    "mode_first": 3,
    "mode_interval": 2,
    "clean_fraction": 1,
    "clean_interval": 7,
    "clean_step": 0,
    "clean_postpone": 20,
    "small_formula": 10_000,
    "keep_glue": 5,
    "keep_size": 8,
    "spare_rate": 0.3,
    "clause_decay": 0.1,
    "recount_margin": 1,
    "protect_glue": 0,
    "core_glue": 4,
    "tier2_glue": 3,
    "tier2_idle": 1,
    "tier2_interval": 1000,
    "vivify_interval": 2,
    "rephase_interval": 3,
    "restart_margin": 0.9,
    "clean_fraction_max": 0.9,
    "eager_subsumption": 4,
    "vivify_tiers_interval": 2,
    "vivify_effort": 5,
    "vivify_min_ticks": 100,
    "chrono_from": 50,
    "chrono_jump": 3,
    "equivalence_batch": 4,
    "preprocess_probing": 0,
    "preprocess_elimination": 300,
}
BASE = resolve("glucose4", EAGER)
CHOICES = {
    name: [BASE[name], NUMBERS[name]] if Options.fields[name].kind in (int, float) else allowed(name).split(", ")
    for name in OPTIONS
}


@pytest.mark.slow
@pytest.mark.parametrize(("number", "options"), list(enumerate(pairwise(CHOICES))))
def test_every_pair_of_options(tmp_path, number, options):
    states = []
    for formula in (gated(number), pigeons(5) if number % 2 else random_formula(number)):
        job = Job(options=options, seed=number % 3, measure="all", propagation_rate=0.05)
        twin = Twin(formula, job)

        def compare(s, twin=twin):
            states[:] = [s]
            twin.follow(s)
            if s.event == Event.CONFLICT and s.clause >= s.first_learnt:
                assert_same_state(s, twin.solver.state)

        measured, tables = measure(formula, job, compare)
        assert not states or tables["data"].cost.sum() + input_cost(states[0]) == measured.bogoprops
        plain = Solver(formula, options=options, seed=job.seed, proof=tmp_path / "proof").solve()
        check_answer(formula, plain, tmp_path / "proof")
        for count in ("status", "search_hash", "conflicts", "decisions", "propagations", "bogoprops"):
            assert getattr(measured, count) == getattr(plain, count)


CONTEXTS = [
    *((preset, EAGER) for preset in PRESETS),
    ("glucose4+gb", EAGER),
    ("glueminisat", EAGER | {"preprocess": False}),
    ("maple-lrb", EAGER | {"lrb_step_fall": 0.001}),
    ("glucose4", {"clean_interval": 20_000}),
]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "value"), [(n, v) for n, values in CHOICES.items() for v in values])
def test_each_value_changes_the_search_somewhere(name, value):
    def search(formula, preset, options):
        return Solver(formula, preset, options).solve(6000).search_hash

    other = next(v for v in CHOICES[name] if v != value)
    assert any(
        search(formula, preset, options | {name: value}) != search(formula, preset, options | {name: other})
        for formula in (gated(3, 120), pigeons(8))
        for preset, options in CONTEXTS
    )


@pytest.mark.slow
def test_a_search_calls_no_technique_whose_condition_it_does_not_meet(monkeypatch):
    """Other tests would miss that, since what one search has loaded stays for the next."""
    switches = [name for name in CHOICES if name not in NUMBERS]
    changes = [("glucose4", {name: value}) for name in switches for value in CHOICES[name]]
    for preset, options in [*((preset, {}) for preset in PRESETS), *changes]:
        solver = Solver(gated(3, 120), preset, EAGER | options)
        with monkeypatch.context() as patch:
            for entry, is_needed in jit._optional.items():
                if not is_needed(solver.state):
                    patch.setattr(entry._cell, "value", None)
            assert solver.solve(1000).conflicts > 0


def test_presets_are_different_solvers():
    assert len({Solver(pigeons(7), preset, EAGER).solve().search_hash for preset in PRESETS}) == len(PRESETS)


@pytest.mark.parametrize(
    ("preset", "options", "message"),
    [
        ("glucose", {}, "Did you mean 'glucose"),
        ("minisat", {"var_decai": 1}, "Did you mean 'var_decay'"),
        ("minisat", {"var_decay": "nan"}, "from 0.01 to 1"),
        ("minisat", {"luby_unit": 1.5}, "whole number"),
        ("minisat", {"cleaning": "best"}, "glue, size, activity, random, none"),
        ("minisat", {"chrono": "maybe"}, "true, false"),
    ],
)
def test_bad_options_are_named(preset, options, message):
    with pytest.raises(OptionError, match=message):
        resolve(preset, options)


@pytest.mark.parametrize(
    ("preset", "options", "corrected"),
    [
        ("glucose4", {"preprocess": True, "dist": True}, False),
        ("glueminisat", {}, True),
        ("glueminisat", {"strict_glue": False}, False),
        ("maple-cbt", {}, True),
        ("maple-cbt", {"recount": "never"}, False),
        ("maple-lrb+gb", {"tiers": False}, True),
        ("minisat", {"spare_rate": 0.1}, True),
        ("minisat", {"spare_rate": 0.1, "cleaning": "none"}, False),
    ],
)
def test_corrected_searches_are_known(preset, options, corrected):
    assert is_corrected(preset, resolve(preset, options)) == corrected


@pytest.mark.parametrize("name", OPTIONS)
def test_a_tuner_gets_allowed_values_that_include_those_of_every_preset(name):
    option, used = OPTIONS[name], {resolve(preset, {})[name] for preset in PRESETS}
    if option.sensible is None:
        assert used <= set(option.choices)
        return
    low, high = option.sensible
    assert option.kind in (int, float) and low < high and (low > 0 or not option.log)
    assert [resolve("glucose4", {name: end})[name] for end in (low, high)] == [low, high]
    assert all(low <= value <= high for value in used - {0}), "0 turns some options off"
