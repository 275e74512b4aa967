"""Each of Kissat's techniques beside a plain statement of its rule. Shrinking has its twin in `tests/support/naive`."""

import math
import random
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

from solver import Formula, Solver
from solver.core.clauses import literals
from solver.core.sorting import allocate_sorter, enter, item_of, sort
from solver.heuristics.deciding import vmtf
from solver.heuristics.keeping.tiers import judged_glues
from solver.heuristics.restarting.averages import mean
from solver.heuristics.restarting.luby import next_luby_interval
from solver.state import NO_CLAUSE, NO_SIGN, Event, Sorter
from tests.support.formulas import EAGER, gated, pigeons
from tests.support.stepping import measure
from tracker import Job


def log(n):
    return math.log10(n + 9)


def follow(hook, preset="kissat4", conflicts=600, formula=None, **options):
    job = Job(preset, EAGER | options, max_conflicts=conflicts, measure="none")
    return measure(formula or gated(3, 150), job, hook)[1]


def found(tables):
    return dict(tables["techniques"].to_numpy())


def decisions(s):
    return [s.trail[at] for at in s.level_starts]


def free(s):
    return np.flatnonzero(s.values.array[::2] == 0).tolist()


@pytest.mark.parametrize(("count", "top"), [(0, 1), (20, 5), (33, 1), (300, 200), (300, 2**35)])
def test_sorting_is_stable(count, top):
    r, sorter = random.Random(count), Sorter()
    ranks = [r.randrange(top) for _ in range(count)]
    allocate_sorter(sorter, count)
    for item, rank in enumerate(ranks):
        enter(sorter, rank, item)
    sort(sorter)
    assert [item_of(key) for key in sorter.keys] == sorted(range(count), key=ranks.__getitem__)


@pytest.mark.parametrize("ceiling", [vmtf.STAMP_CEILING, 0])
def test_vmtf_decides_as_a_list_with_move_to_front_does(monkeypatch, ceiling):
    monkeypatch.setattr(vmtf, "STAMP_CEILING", ceiling)
    formula = gated(3, 150)
    order, before = list(range(formula.variables)), {"event": None, "decisions": 0}

    def check(s):
        if before["event"] == Event.LEARNT and not s.mode.stable:
            bumped = set(s.analysis.involved)
            order.sort(key=bumped.__contains__)
        if s.stats.decisions > before["decisions"] and not s.mode.stable:
            unassigned = {*free(s), s.trail.array[-1] >> 1}
            assert s.trail.array[-1] >> 1 == next(v for v in reversed(order) if v in unassigned)
        before.update(event=s.event, decisions=s.stats.decisions)

    assert found(follow(check, formula=formula))["mode_switches"] > 4


def test_the_reason_side_is_bumped_unless_it_is_large():
    expected, delay, seen = [], {"length": 0, "skips": 0}, Counter()

    def check(s):
        if expected:
            assert set(s.analysis.involved) == expected.pop()
        if s.event == Event.LEARNT:
            met, reasons = set(s.analysis.involved), (s.reason[lit >> 1] for lit in s.analysis.learnt)
            side = {lit >> 1 for c in reasons if c != NO_CLAUSE for lit in literals(s, c) if s.level[lit >> 1]}
            if delay["skips"] or mean(s.restart.averages.decisions) >= 10:
                kind, delay["skips"] = "skipped", max(delay["skips"] - 1, 0)
            else:
                kind = "undone" if len(met | side) > 10 * len(met) else "bumped"
                delay["length"] = delay["skips"] = delay["length"] + 1 if kind == "undone" else delay["length"] // 2
            seen[kind] += 1
            expected.append(met | side if kind == "bumped" else met)

    follow(check, formula=pigeons(8), conflicts=300)
    assert seen["bumped"] > 100
    # One decision implies 2 to 41, these imply 42, and that fails at once: 3 variables are met, and 40 are its reason.
    wide = [[-45, v] for v in range(2, 42)] + [[*range(-41, -1), 42], [-42, 43], [-42, -43, 44], [-42, -43, -44]]
    expected.clear()
    delay.update(length=0, skips=0)
    follow(check, formula=Formula.from_clauses(wide))
    assert seen["undone"]


def test_focused_restarts_follow_the_averages():
    glues, last = [], {"restarts": 0, "at": 0, "decisions": 0}

    def average(window):
        weights = (1 - 1 / window) ** np.arange(len(glues))[::-1]
        return np.dot(glues, weights) / weights.sum()

    def check(s):
        if s.event == Event.LEARNT:
            glues.append(s.analysis.glue - 1)
        restarted, decided = s.found.restarts_averages > last["restarts"], s.stats.decisions > last["decisions"]
        if glues and (restarted or (decided and len(s.level_starts) > 1)):
            rested = s.stats.conflicts - last["at"] >= int(log(max(last["restarts"], 1)))
            assert restarted == (rested and average(6) >= 1.1 * average(100_000))
        last.update(restarts=s.found.restarts_averages, at=s.restart.conflicts, decisions=s.stats.decisions)

    assert found(follow(check, modes="none", conflicts=900, formula=pigeons(8)))["restarts_averages"] > 100


def test_stable_luby_starts_afresh_above_its_cap():
    s, waits = Solver(pigeons(3), "kissat4", {"luby_unit": 2**19}).state, []
    s.mode.stable = True
    for _ in range(12):
        waits.append(s.restart.luby_value)
        next_luby_interval(s)
    assert waits == [1, 1, 2] * 4


@pytest.mark.parametrize("branching", ["vmtf", "vsids"])
def test_a_restart_keeps_the_decisions_that_outrank_the_next(branching):
    def check(s):
        if s.event == Event.UNDOING and s.clause == NO_CLAUSE and not s.level_starts[0]:
            rank = s.queue.stamp.array if branching == "vmtf" else s.scores.values.array
            better = [rank[lit >> 1] >= rank[free(s)].max() * (1 + 1e-7) for lit in decisions(s)]
            no_worse = [rank[lit >> 1] >= rank[free(s)].max() * (1 - 1e-7) for lit in decisions(s)]
            assert [*better, False].index(False) <= s.target_level <= [*no_worse, False].index(False)

    tables = follow(check, "glucose4", formula=pigeons(8), branching=branching, reuse_trail=True)
    assert found(tables)["levels_reused"] > 3


def test_target_and_best_phases_and_rephasing():
    kept, records, pending, times = {"target": {}, "best": {}}, {"target": 0, "best": 0}, [], []

    def check(s):
        if pending:
            saved = pending.pop()
            assert s.phase.array.tolist() == saved
            kept["target"] = dict(enumerate(saved))
        if s.event in (Event.LEARNT, Event.UNDOING) and s.mode.stable:
            trail = s.trail.array[: len(s.trail) if s.clause == NO_CLAUSE else s.level_starts[s.conflict_level - 1]]
            for name in kept:
                if len(trail) > records[name]:
                    records[name] = len(trail)
                    kept[name] |= dict(zip(trail >> 1, trail & 1, strict=True))
        elif s.event == Event.REPHASING_DUE:
            assert s.mode.stable
            kind, saved = "BWIBWO"[len(times) % 6], s.phase.array.tolist()
            best = [kept["best"].get(v, sign) for v, sign in enumerate(saved)]
            pending.append({"B": best, "W": saved, "I": [1] * len(saved), "O": [0] * len(saved)}[kind])
            records.update(target=0, best=0 if kind == "B" else records["best"])
            times.append(s.stats.conflicts)
        elif s.event == Event.CONFLICT:
            assert {v: sign for v, sign in enumerate(s.phases.target) if sign != NO_SIGN} == kept["target"]

    follow(check, formula=pigeons(8), conflicts=900, chrono=False)
    assert len(times) > 6
    assert all(b - a > int(10 * n * log(n) ** 3) for n, (a, b) in enumerate(pairwise(times), 1))


def test_modes_switch_by_ticks_and_some_focused_phases_are_forced():
    ends, signs, seen = [(0, 0)], {}, {"decisions": 0}

    def check(s):
        if s.event == Event.MODE_OVER:
            ends.append((s.stats.conflicts, s.ticks))
        if s.stats.decisions > seen["decisions"] and not s.mode.stable:
            signs.setdefault(s.found.mode_switches // 2, set()).add(s.trail.array[-1] & 1)
        seen["decisions"] = s.stats.decisions

    follow(check, formula=pigeons(9), conflicts=2500, mode_first=60)
    conflicts, ticks = np.diff(ends, axis=0).T
    assert conflicts[:10:2] == pytest.approx([60, *(60 * k * log(k) ** 4 for k in range(1, 5))], abs=6)
    assert ticks[1:10:2] == pytest.approx(ticks[:10:2], rel=0.15)
    assert all(ticks[1:10:2] >= ticks[:10:2])
    assert [signs[k] for k in range(1, 5)] == [{0}, {0, 1}, {1}, {0, 1}]


def test_ticks_worked_out_on_paper():
    # Deciding 40 visits 33 binary watches and one long one, 140 bytes: 1 + 2. It implies 33 literals, each with an
    # empty list (33 + 33), opens the long clause and moves its watch (1 + 1). Then 39 is decided.
    clauses = [[-40, v] for v in range(1, 34)] + [[-40, 34, 35]]
    ticks = {}
    follow(lambda s: ticks.setdefault(s.stats.decisions, s.ticks), formula=Formula.from_clauses(clauses))
    assert ticks[2] == 3 + 33 + 33 + 2


def test_a_new_clause_deletes_those_of_the_last_four_that_it_subsumes():
    recent, doomed = [], []

    def check(s):
        while doomed:
            assert s.learnts.clause[doomed.pop()] == NO_CLAUSE
        if s.event == Event.LEARNT:
            new = set(s.analysis.learnt)
            doomed.extend(row for row, old in recent if new <= old)
            recent[:] = [(row, old) for row, old in recent if not new <= old]
            recent[:] = (recent + [(len(s.learnts.idx), new)] * (len(new) > 2))[-4:]
            subsumed.extend(doomed)

    subsumed = []
    tables = follow(check, "glucose4", formula=pigeons(8), eager_subsumption=4, clean_interval=10_000)
    assert found(tables)["clauses_eagerly_subsumed"] == len(subsumed) > 10


def test_a_cleaning_equals_one_by_counters_of_use():
    used, uses, limits, last = {}, [Counter(), Counter()], [[2, 5], [2, 5]], {"resolved": [], "doomed": None}
    expired, rows = [], []

    def check(s):
        table = s.learnts
        if last["doomed"] is not None:
            assert set(table.idx.array[table.born.array <= s.cleaning.round_start]) == last["alive"] - last["doomed"]
        glue = judged_glues(s)
        for row in last["resolved"]:
            uses[s.mode.stable][glue[row]] += table.size[row] > 2
        last.update(resolved=[], doomed=None)
        if s.event == Event.LEARNT:
            last["resolved"] = [s.arena[clause] for clause in s.analysis.resolved]
            used.update(dict.fromkeys([s.stats.learnt_clauses, *table.idx.array[last["resolved"]]], 31))
        elif s.event == Event.CLEANING_DUE:
            if glues := sorted(uses[s.mode.stable].elements()):
                limits[s.mode.stable] = [glues[math.ceil(share * len(glues)) - 1] for share in (0.5, 0.9)]
            tier1, tier2 = limits[0][0], max(limits[0][0], limits[1][1])
            reasons, candidates = {s.reason[lit >> 1] for lit in s.trail}, []
            alive = np.flatnonzero(table.clause.array != NO_CLAUSE)
            for row in alive:
                idx = table.idx[row]
                u, used[idx] = used[idx], max(used[idx] - 1, 0)
                safe = (glue[row] <= tier1 and u > 0) or (glue[row] <= tier2 and u >= 30)
                if not safe and table.clause[row] not in reasons and table.size[row] > 2:
                    candidates.append((-glue[row], -table.size[row], idx))
                    expired.append(glue[row] <= tier1)
            count = int(len(candidates) * (0.9 - 0.4 / log(s.cleaning.cleanno + 1)))
            last.update(doomed={idx for *_, idx in sorted(candidates)[:count]}, alive=set(table.idx.array[alive]))
            rows.append(["stable" if s.mode.stable else "focused", tier1, tier2])

    tables = follow(check, formula=pigeons(9), conflicts=1300, clean_interval=5, vivify_tiers=False)
    assert any(expired)
    assert tables["cleanings"][["mode", "tier1", "tier2"]].to_numpy().tolist()[:-1] == rows


@pytest.mark.slow
def test_the_schedule_is_kissats():
    """Kissat 4.0.4 makes 24 reductions, 5 probing phases and 14 switches here. The last depend on ticks, so on luck."""
    solver = Solver(pigeons(9), "kissat4", shuffle=1)
    solver.solve(80_000)
    s = solver.state
    assert (s.cleaning.cleanno, s.tier_vivification.passes) == (24, 5)
    assert s.found.mode_switches == pytest.approx(14, abs=1)
