"""Tunes a preset with Optuna, and races the result on families that the tuning never saw.

python -m examples.tuning PRESET TUNE JUDGE TRIALS, where TUNE and JUDGE each hold a folder of formulas per family.
"""

import math
import sys
from pathlib import Path
from typing import Any

import optuna

import analysis
import tracker
from solver import OPTIONS, Formula, Solver, read_dimacs

TUNED = ["var_decay_max", "bump_reasons", "restart_window", "restart_factor", "reuse_trail", "shrink", "vivify"]
TUNED += ["cleaning", "clean_fraction", "clean_interval", "clean_step", "keep_glue"]
CAP = 3  # a run stops at this many times the preset's effort, and a lucky one gains no more than that factor
MOST_EFFORT = 5e10  # of any run: about a minute


def suggest(trial: optuna.Trial, name: str) -> Any:
    option = OPTIONS[name]
    if option.sensible is None:
        return trial.suggest_categorical(name, option.choices)
    draw: Any = trial.suggest_int if option.kind is int else trial.suggest_float
    return draw(name, *option.sensible, log=option.log)


def tune(preset: str, formulas: list[Formula], trials: int) -> dict[str, Any]:
    usual = {formula: Solver(formula, preset).solve(max_effort=MOST_EFFORT).effort + 1 for formula in formulas}

    def cost(trial: optuna.Trial) -> float:
        """The geometric mean of its effort over the preset's. The cheap formulas come first."""
        options, logs = {name: suggest(trial, name) for name in TUNED}, []
        for formula in sorted(usual, key=usual.__getitem__):
            result = Solver(formula, preset, options).solve(max_effort=CAP * usual[formula])
            logs.append(math.log(max(result.effort / usual[formula], 1 / CAP)))
            trial.report(mean := math.exp(sum(logs) / len(logs)), step=len(logs))
            if trial.should_prune():
                raise optuna.TrialPruned
        return mean

    pruner = optuna.pruners.MedianPruner(n_warmup_steps=len(formulas) // 2)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=0), pruner=pruner)
    study.optimize(cost, n_trials=trials)
    print(f"On the formulas that it was tuned on, {study.best_params} takes {study.best_value:.2f} of the effort.")
    return study.best_params


def main(preset: str, to_tune: str, to_judge: str, trials: str) -> None:
    judged = {file.parent.name for file in Path(to_judge).rglob("*.cnf*")}
    files = [file for file in sorted(Path(to_tune).rglob("*.cnf*")) if file.parent.name not in judged]
    if not (judged and files):
        sys.exit(f"{to_judge} must hold formulas, and {to_tune} some of other families.")
    runs = []
    for options in ({}, tune(preset, [read_dimacs(file) for file in files], int(trials))):
        job = tracker.Job(preset, options, measure="none", max_effort=MOST_EFFORT)
        runs += tracker.sweep(to_judge, job, "tuning.duckdb", seeds=[1, 2, 3]).all_run_ids
    print(analysis.race("tuning.duckdb", baseline=preset, runs=runs).iloc[0].to_string())


if __name__ == "__main__":
    main(*sys.argv[1:]) if len(sys.argv) == 5 else sys.exit(__doc__)
