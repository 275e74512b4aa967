"""Formulas and settings for tests."""

import random
from itertools import combinations, product

import cnfgen
import pytest

from solver import PRESETS, Formula
from tests.support.paths import SHARED

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the public instances are not beside the project")

# Thresholds so low that everything happens within a few hundred conflicts.
EAGER = {
    "clean_interval": 30,
    "clean_step": 5,
    "clean_postpone": 3,
    "restart_window": 6,
    "restart_factor": 0.9,
    "luby_unit": 5,
    "block_from": 10,
    "block_window": 20,
    "block_trail_factor": 1.2,
    "block_propagation_factor": 1.1,
    "var_decay_interval": 20,
    "vsids_conflicts": 40,
    "lrb_propagations": 3000,
    "dist_conflicts": 60,
    "mode_first": 20,
    "mode_interval": 10,
    "core_glue": 2,
    "tier2_glue": 5,
    "tier2_idle": 20,
    "tier2_interval": 15,
    "vivify_interval": 15,
    "vivify_tiers_interval": 1,
    "vivify_min_ticks": 3000,
    "rephase_interval": 10,
    "chrono_from": 3,
    "chrono_jump": 1,
    "equivalence_batch": 1,
}
ALL_PRESETS = [*PRESETS, "glucose4+gb", "maple-cbt+gb"]


def random_clauses(seed, variables=70, ratio=4.26, sizes=(3,)):
    r = random.Random(seed)
    picks = (r.sample(range(1, variables + 1), r.choice(sizes)) for _ in range(int(variables * ratio)))
    return [[v * r.choice((1, -1)) for v in pick] for pick in picks]


def random_formula(seed, variables=70):
    return Formula.from_clauses(random_clauses(seed, variables), variables, f"random-{seed}.cnf")


def pigeons(holes=5):
    return Formula.from_clauses(cnfgen.PigeonholePrinciple(holes + 1, holes).clauses(), name=f"php{holes}.cnf")


def gated(seed, variables=60):
    """Random 3-SAT with some literals behind copies and gates, so that it has equivalences and binary chains."""
    r, clauses, top = random.Random(seed), [], variables
    for clause in random_clauses(seed, variables):
        kind = r.random()
        if kind < 0.15:
            top += 1
            clauses += [[-top, clause[0]], [top, -clause[0]], [top, *clause[1:]]]
        elif kind < 0.4:
            top += 1
            clauses += [[-top, *clause[:2]], [top, -clause[0]], [top, -clause[1]], [top, clause[2]]]
        else:
            clauses.append(clause)
    return Formula.from_clauses(clauses, name=f"gated-{seed}.cnf")


def dimacs(formula):
    lines = [f"p cnf {formula.variables} {formula.clauses}", *(" ".join(map(str, [*c, 0])) for c in formula)]
    return "\n".join(lines) + "\n"


def write(formula, folder):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / formula.name).write_text(dimacs(formula))
    return folder / formula.name


def pairwise(choices, seed=0):
    """Settings in which every pair of values of two options occurs."""
    r, names = random.Random(seed), list(choices)
    missing = {((a, x), (b, y)) for a, b in combinations(names, 2) for x, y in product(choices[a], choices[b])}
    while missing:
        forced = dict(min(missing, key=str))
        tries = [{name: r.choice(choices[name]) for name in names} | forced for _ in range(12)]
        best = max(tries, key=lambda values: len(missing.intersection(combinations(values.items(), 2))))
        missing.difference_update(combinations(best.items(), 2))
        yield best
