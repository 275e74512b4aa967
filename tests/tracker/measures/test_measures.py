from collections import Counter, defaultdict
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from solver import Formula, OptionError, Solver
from solver.heuristics.keeping.learnts import add_learnt
from solver.state import Event
from tests.support.formulas import ALL_PRESETS, EAGER, gated, pigeons
from tests.support.naive import levels as naive
from tests.support.naive.search import Copy
from tests.support.oracles import check_proof
from tests.support.stepping import Stepper, Tables, Twin, assert_same_state, measure
from tracker import Job
from tracker.jobs.job import MEASURES
from tracker.measures.stickiness.pair_counts import BLOCK_LEVELS
from tracker.recording.recorder import Recorder

each_preset = pytest.mark.parametrize("preset", ALL_PRESETS)
WORK = ["props", "bogoprops", "decisions"]


def idx_of(s, clause):
    return s.learnts.idx[s.arena[clause]]


def rows(frame, columns):
    return [tuple(None if pd.isna(value) else value for value in row) for row in frame[columns].to_numpy()]


def test_a_probe_worked_out_on_paper():
    """C is put among the learnt clauses by hand. The first decision makes the highest variable true."""
    # Deciding 4 gives 3, and then C = (-4 -3) is falsified in 4's own list, one propagation after the decision.
    # Without C: that list has no more watches. 3 is taken (1 prop) and visits (-3 2) (1 bogoprop), which gives 2.
    # 2 is taken (2 props); it visits (-2 1) (2), which gives 1, and opens (-2 -1 -4) (2 + 1 + 5), which is falsified.
    solver = Solver(Formula.from_clauses([[-4, 3], [-3, 2], [-2, 1], [-2, -1, -4]]), options={"polarity": "true"})
    s, tables = solver.state, Tables()
    s.analysis.learnt.load([7, 5])
    s.analysis.glue, s.stats.learnt_clauses = 2, 1
    add_learnt(s)
    recorder = Recorder(solver, Job(measure="usefulness"), tables.add)
    assert solver.solve(observer=recorder).status == "SAT"
    tables.add(recorder.remaining_rows(final=True))
    assert rows(tables.frames()["data"], ["idx", "conflicts", *WORK, "lead_props", "used"])[0] == (0, 1, 2, 8, 0, 1, 1)


@each_preset
@pytest.mark.parametrize("formula", [pigeons(6), gated(8, 100)], ids=["pigeons", "gates"])
def test_probes_equal_naive_ones_and_leave_no_trace(preset, formula):
    job = Job(preset, EAGER | {"premise_shrinking": False}, max_conflicts=400, measure="usefulness,quality,profile")
    twin, credits, used, probes, pools = Twin(formula, job), defaultdict(lambda: np.zeros(5, int)), Counter(), [], set()
    lead, saved = {"start": 0, "steps": (0, 0)}, Counter()

    def compare(s):
        twin.follow(s)
        plain = twin.solver.state
        s.watches.pool.adopt(s.watches.pool.array)  # with no room to spare, it must grow within probes too
        if (steps := (s.stats.decisions, s.stats.learnt_clauses)) != lead["steps"]:
            lead.update(start=s.stats.propagations, steps=steps)
        if s.event == Event.LEARNT:
            used.update((s.cleaning.cleanno, idx_of(s, clause)) for clause in s.analysis.resolved)
        if s.event == Event.CONFLICT and s.clause >= s.first_learnt:
            assert_same_state(s, plain)
            pools.add(s.watches.pool.data)
            copy = Copy(plain, absent=s.clause)
            real, substitute = copy.lesson(s.clause), copy.run()
            credits[s.cleaning.cleanno, idx_of(s, s.clause)] += (1, *copy.work, s.stats.propagations - lead["start"])
            probes.append((s.stats.conflicts, idx_of(s, s.clause), *copy.work, *copy.lesson(substitute), *real))
            skipped = copy.literals(s.clause)
            saved.update({(literal >> 1) + 1: copy.props / len(skipped) for literal in skipped})

    _, tables = measure(formula, job, compare)
    data = tables["data"].set_index(["cleanno", "idx"])
    assert len(probes) > 10
    assert len(pools) > 1
    assert len(tables["cleanings"]) > 1
    busy = data[data[["conflicts", *WORK, "lead_props"]].any(axis=1)]
    assert dict(zip(busy.index, rows(busy, ["conflicts", *WORK, "lead_props"]), strict=True)) == {
        key: tuple(value) for key, value in credits.items()
    }
    assert data.used[data.used > 0].to_dict() == used
    assert rows(tables["probes"], list(tables["probes"].columns[1:])) == probes
    assert dict(rows(tables["variable_profile"].query("saved > 0"), ["variable", "saved"])) == pytest.approx(+saved)


@each_preset
def test_every_clause_has_a_row_in_each_round_of_its_life(preset):
    result, tables = measure(gated(2, 110), Job(preset, EAGER, measure="usefulness"))
    data, clauses, cleanings = tables["data"], tables["clauses"].set_index("idx").sort_index(), tables["cleanings"]
    lives = data.groupby("idx").agg(first=("cleanno", "min"), last=("cleanno", "max"), n=("idx", "size"))
    assert list(lives.index) == list(clauses.index) == list(range(cleanings.learnt_clauses.iloc[-1]))
    assert (lives.n == lives["last"] - lives["first"] + 1).all()
    assert (lives["first"] == np.searchsorted(cleanings.conflicts, clauses.born)).all()
    assert (data.groupby("idx").alive.sum() == clauses.died.fillna(result.conflicts) - clauses.born).all()
    assert (data.groupby("idx").deleted.sum() == clauses.died.notna()).all()
    assert list((~data.deleted).groupby(data.cleanno).sum()) == list(cleanings.clauses_after)
    assert list(cleanings.partial) == [False] * (len(cleanings) - 1) + [True]


@each_preset
def test_no_measure_changes_the_search_or_another_measure(preset):
    formula, job = gated(4, 110), Job(preset, EAGER, seed=2, measure="all", propagation_rate=0.2)
    plain = replace(Solver(formula, preset, EAGER, seed=2).solve(), seconds=0)
    result, together = measure(formula, job)
    assert replace(result, seconds=0) == plain
    for name in job.measures:
        result, alone = measure(formula, replace(job, measure=name))
        assert replace(result, seconds=0) == plain
        for table, frame in alone.items():
            pd.testing.assert_frame_equal(frame, together[table][frame.columns], check_dtype=False)


@pytest.mark.slow
def test_where_the_loop_pauses_changes_nothing():
    job = Job("maple-cbt", EAGER, measure="all")
    (_, stepped), (_, whole) = measure(pigeons(6), job, lambda s: None), measure(pigeons(6), job)
    for table, frame in whole.items():
        assert rows(frame, frame.columns) == rows(stepped[table], frame.columns)


@each_preset
def test_propagation_arms_equal_naive_ones(preset):
    events = []

    def run_arms(s):
        if s.event == Event.IMPLYING:
            with_it, without = Copy(s), Copy(s, absent=s.clause)
            assert [lit for lit in with_it.literals(s.clause) if lit ^ 1 not in with_it.true] == [s.implied]
            with_it.assign(s.implied, s.clause)
            models = with_it.run() is None, without.run() is None
            events.append((idx_of(s, s.clause), *np.subtract(without.work, with_it.work), *models))

    job = Job(preset, EAGER, max_conflicts=150, measure="propagation", propagation_rate=1)
    _, tables = measure(gated(0, 80), job, run_arms)
    assert rows(tables["propagation_savings"], ["idx", *WORK, "model_with", "model_without"]) == events
    assert min(event[2] for event in events) < 0 < max(event[2] for event in events)


def test_the_sampled_estimate_is_near_the_exhaustive_one():
    def savings(rate):
        job = Job(max_conflicts=10_000, measure="propagation", propagation_rate=rate)
        return measure(pigeons(8), job)[1]["propagation_savings"].props

    every, sample = savings(1), savings(0.2)
    spread = np.sqrt((every.astype(float) ** 2).sum() * 0.8 / 0.2)
    assert abs(sample.sum() / 0.2 - every.sum()) < 3 * spread < every.sum() / 2
    assert len(sample) / len(every) == pytest.approx(0.2, abs=0.02)


@each_preset
def test_activation_and_literals_equal_naive_ones(preset):
    cones, born = [], []

    def note(s):
        if s.event == Event.LEARNT:
            learnt = list(s.analysis.learnt)
            cones.append((len(cones), len(Copy(s).cone(literal >> 1 for literal in learnt[1:]))))
            born.append([(-1 if literal & 1 else 1) * ((literal >> 1) + 1) for literal in learnt])

    job = Job(
        preset, EAGER, max_conflicts=150, measure="activation,literals,stickiness", activation_rate=1, sticky_vars=90
    )
    _, tables = measure(gated(1, 100), job, note)
    assert rows(tables["activations"], ["idx", "activation"]) == cones
    assert rows(tables["literals"], ["idx", "position", "literal"]) == [
        (idx, *item) for idx, clause in enumerate(born) for item in enumerate(clause)
    ]
    n = dict(rows(tables["sticky_vars"], ["x", "n"]))
    stick = {(x, y): both / (n[x] + n[y] - both) for x, y, both in rows(tables["sticky_pairs"], ["x", "y", "n_xy"])}
    pairs = {idx: list(combinations(sorted(n.keys() & set(map(abs, clause))), 2)) for idx, clause in enumerate(born)}
    means = {idx: np.mean([stick.get(pair, 0) for pair in own]) for idx, own in pairs.items() if own}
    assert tables["clause_stickiness"].set_index("idx").mean_stick.to_dict() == pytest.approx(means, rel=1e-6)


@each_preset
@pytest.mark.parametrize("formula", [pigeons(5), gated(4, 80)], ids=["pigeons", "gates"])
def test_the_core_alone_is_a_proof(tmp_path, preset, formula):
    lemmas, shortened = [], set()

    def note(s):
        if s.event in (Event.LEARNT, Event.SHORTENED):
            idx, clause = s.stats.learnt_clauses, s.vivification.clause
            if s.event == Event.SHORTENED:
                idx = idx_of(s, clause) if clause >= s.first_learnt else None
            lemmas.append((idx, [(-1 if lit & 1 else 1) * ((lit >> 1) + 1) for lit in s.analysis.learnt]))
            shortened.update([idx] if s.event == Event.SHORTENED else [])

    job = Job(preset, EAGER | {"premises": False}, measure="proof")
    # What preprocessing derives counts as given. It is the start of the solver's own proof.
    with Solver(formula, preset, job.options, proof=tmp_path / "given") as solver:
        solver.solve(max_conflicts=0)
    given = [line for line in (tmp_path / "given").read_text().splitlines() if not line.startswith("d")]
    result, tables = measure(formula, job, note)
    core = set(tables["proof_use"].query("in_core").idx)
    assert result.status == "UNSAT"
    assert 0 < len(core) < len(tables["proof_use"]) or formula.name == "php5.cnf"
    # A shortened form that the core does not use may rest on clauses outside it, so it is checked by itself.
    needed = core_versions(formula, job, lemmas) if shortened else [clause for idx, clause in lemmas if idx in core]
    assert {idx for idx, clause in lemmas if any(clause is other for other in needed)} - {None} == core
    check_proof(formula, "\n".join([*given, *(" ".join(map(str, [*clause, 0])) for clause in needed), "0"]))


def core_versions(formula, job, lemmas):
    def note(s):
        if s.event in (Event.LEARNT, Event.SHORTENED):
            nodes.append(len(recorder.gauges.proof.idx) - 1)

    solver, nodes = Solver(formula, job.preset, job.options), []
    recorder = Stepper(solver, job, Tables(), note)
    solver.solve(observer=recorder)
    list(recorder.remaining_rows(final=True))
    graph = recorder.gauges.proof
    return [c for (_, c), node in zip(lemmas, nodes, strict=True) if graph.in_core[node]]


def test_core_uses_equal_a_naive_trace():
    parents, units = [], {}

    def trace(copy, s, clause, stop):
        """The learnt clauses and units that resolving from a clause back to the variables in `stop` uses."""
        found, reached = [], set()

        def use(clause):
            found.extend([("clause", idx_of(s, clause))] if clause >= s.first_learnt else [])
            reached.update({literal >> 1 for literal in copy.literals(clause)} - stop)

        use(clause)
        for variable in (literal >> 1 for literal in reversed(copy.trail)):
            if variable in reached and copy.level[variable] > 0:
                use(copy.reason[variable])
            elif variable in reached:
                found.append(("unit", variable))
        return found

    def note(s):
        if s.event == Event.NONE:
            return
        copy = Copy(s)
        for variable, level in copy.level.items():
            if level == 0 and variable not in units:
                units[variable] = trace(copy, s, copy.reason[variable], {variable})
        if s.event in (Event.LEARNT, Event.UNSATISFIABLE):
            kept = {literal >> 1 for literal in s.analysis.learnt} if s.event == Event.LEARNT else set()
            units.update({variable: [("clause", len(parents))] for variable in kept if len(kept) == 1})
            parents.append(trace(copy, s, s.clause, kept))

    _, tables = measure(gated(4, 80), Job(options=EAGER | {"binary_minimisation": False}, measure="proof"), note)
    sizes = tables["clauses"].set_index("idx").birth_size
    uses, seen, pending = Counter(), set(), list(parents[-1])
    while pending:
        kind, name = pending.pop()
        if kind == "unit" and len(units[name]) == 1 and units[name][0][0] == "clause" and sizes[units[name][0][1]] == 1:
            kind, name = units[name][0]
        uses[name] += kind == "clause"
        if (kind, name) not in seen:
            seen.add((kind, name))
            pending += parents[name] if kind == "clause" else units[name]
    assert tables["proof_use"].query("in_core").set_index("idx").core_uses.to_dict() == +uses


def test_proof_use_is_null_without_a_refutation_and_refused_with_premises():
    _, tables = measure(pigeons(6), Job(measure="proof", max_conflicts=20))
    assert rows(tables["proof_use"], ["in_core", "core_uses"]) == [(None, None)] * 20
    with pytest.raises(OptionError, match="proof cannot follow the option premises"):
        Job("glueminisat", measure="proof")
    assert set(MEASURES) - set(Job("glueminisat", measure="all").measures) == {"proof"}
    assert "premises" in Job("glueminisat", measure="all").warnings[0]


def watch_levels(formula, job):
    levels, marks, states = [], {}, []

    def note(s):
        states[:] = [s]
        if s.event in (Event.LEARNT, Event.UNDOING):
            levels.extend(naive.levels_above(s, s.target_level))
            marks.setdefault(s.stats.conflicts, len(levels))

    result, tables = measure(formula, job, note)
    return levels + naive.levels_above(states[0], 0), marks, result, tables


def assert_counts(tables, levels, by="variable"):
    singles, pairs = naive.count(levels, set(tables["sticky_vars"].x), by)
    assert {x: n for x, n in rows(tables["sticky_vars"], ["x", "n"]) if n} == singles
    assert {(x, y): n for x, y, n in rows(tables["sticky_pairs"], ["x", "y", "n_xy"])} == pairs


@each_preset
@pytest.mark.parametrize(("by", "watched"), [("variable", "all"), ("literal", 40), ("variable", "3-50,77")])
def test_pair_counts_equal_counts_by_sets(preset, by, watched):
    job = Job(preset, EAGER, max_conflicts=300, sticky_vars=watched, sticky_by=by)
    levels, _, result, tables = watch_levels(gated(3, 120), job)
    assert len(levels) == result.decisions == tables["settling"].levels.iloc[-1]
    assert_counts(tables, levels, by)


@pytest.mark.slow
def test_pair_counts_across_blocks_and_settling():
    levels, marks, _, tables = watch_levels(pigeons(9), Job("minisat", {"luby_unit": 2}, max_conflicts=4000))
    assert marks[4000] - marks[2000] > BLOCK_LEVELS
    assert_counts(tables, levels)
    ends, watched = [0, *(marks[n] for n in (250, 500, 1000, 2000)), len(levels)], set(range(1, 91))
    windows = [naive.sticks(levels[a:b], watched) for a, b in zip(ends, [*ends[1:-1], marks[4000]], strict=False)]
    final = naive.sticks(levels, watched)
    settling = tables["settling"]
    assert list(settling.conflicts) == [250, 500, 1000, 2000, 4000]
    assert list(settling.sim_final) == pytest.approx(
        [naive.sim(naive.sticks(levels[:n], watched), final) for n in ends[1:]]
    )
    assert list(settling.sim_window[1:]) == pytest.approx(list(map(naive.sim, windows, windows[1:])))


def test_more_levels_at_once_than_a_block_holds():
    formula = Formula.from_clauses([[v, v + BLOCK_LEVELS + 100] for v in range(1, BLOCK_LEVELS + 101)])
    levels, _, _, tables = watch_levels(formula, Job(sticky_vars=f"1-{BLOCK_LEVELS + 200}"))
    assert len(levels) == BLOCK_LEVELS + 100
    assert_counts(tables, levels)


def test_a_shuffled_run_stores_the_original_names():
    formula = Formula.from_clauses([[1, -7], [-1, 7], [2, 3, 4], [5, 6]])
    for shuffle in range(1, 6):
        _, tables = measure(formula, Job(shuffle=shuffle, sticky_by="literal"))
        assert {(1, 7), (-7, -1)} & set(rows(tables["sticky_pairs"], ["x", "y"]))
    shuffled, names = pigeons(4).shuffled(3)
    restored = [[int(np.sign(x) * names[abs(x) - 1]) for x in clause] for clause in shuffled]
    assert restored != list(pigeons(4))
    assert sorted(map(sorted, restored)) == sorted(map(sorted, pigeons(4)))


def test_removed_variables_are_not_assigned():
    _, tables = measure(gated(1), Job(options={"preprocess": True}))
    removed = tables["variables"].dropna(subset="removed")
    assert set(removed.removed) == {"eliminated", "substituted"}
    assert not tables["sticky_vars"].set_index("x").n[removed.variable].any()
