"""Runs python-sat's CaDiCaL 1.9.5 on a formula, and stores its proof and its decision levels as one run.

    python -m examples.cadical FILE
    track run FILE
    track compare --instance FILE

CaDiCaL does not eliminate a variable that is observed, so watching levels changes its search. `--no-levels` leaves it
alone. docs/importing.md says what else the levels miss.
"""

import argparse
import ctypes
import os
import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import TextIO
from unittest.mock import patch

from pysat.engines import Propagator
from pysat.solvers import Solver

import tracker
from queries import DatabaseError
from solver import Formula, InputError, OptionError, read_dimacs
from tracker.jobs.watched import parse_choice, watched_variables

SOLVER = "cadical195"


class LevelPrinter(Propagator):
    """Prints each decision level as it is undone. It propagates nothing, and accepts every model."""

    def __init__(self, out: TextIO) -> None:
        super().__init__()
        self.out = out
        self.levels: list[list[int]] = [[]]

    def on_new_level(self) -> None:
        self.levels.append([])

    def on_assignment(self, lit: int, fixed: bool = False) -> None:
        if not fixed:
            self.levels[-1].append(lit)

    def on_backtrack(self, to: int) -> None:
        self.out.writelines(" ".join(map(str, [*level, 0])) + "\n" for level in self.levels[to + 1 :])
        del self.levels[to + 1 :]

    def check_model(self, model: list[int]) -> bool:
        return True

    def propagate(self) -> list[int]:
        return []

    def add_clause(self) -> list[int]:
        return []


def solve(
    formula: Formula,
    proof: Path,
    printer: LevelPrinter | None = None,
    observed: Iterable[int] = (),
    max_conflicts: int = -1,
    name: str = SOLVER,
    **options: int,
) -> bool | None:
    """Write CaDiCaL's proof: LRAT in text, unless `options` say otherwise."""
    # python-sat opens the proof before it lets one set options, but CaDiCaL also reads them from the environment.
    settings = {f"CADICAL_{key.upper()}": str(value) for key, value in ({"lrat": 1, "binary": 0} | options).items()}
    with patch.dict(os.environ, settings), Solver(name, with_proof=True) as solver:
        if printer:
            solver.connect_propagator(printer)
            for variable in observed:
                solver.observe(variable)
        solver.append_formula(formula)
        solver.conf_budget(max_conflicts)
        answer = solver.solve_limited()
        if printer:
            printer.on_backtrack(0)
        ctypes.CDLL(None).fflush(None)  # python-sat flushes by lines, which would cut a binary proof short
        solver.solver.prfile.seek(0)
        with proof.open("wb") as file:
            shutil.copyfileobj(solver.solver.prfile, file)
    return answer


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("file", type=Path)
    parser.add_argument("--db", default="track.duckdb")
    parser.add_argument("--max-conflicts", type=int, default=-1, metavar="N")
    parser.add_argument("--sticky-vars", default=tracker.Job.sticky_vars, metavar="N|all|LIST")
    parser.add_argument("--no-levels", action="store_true", help="store the proof alone")
    args = parser.parse_args(arguments)
    formula = read_dimacs(args.file)
    watched, _ = watched_variables(parse_choice(args.sticky_vars), formula.variables, formula.names)
    with tempfile.TemporaryDirectory() as folder:
        proof, levels = Path(folder) / "proof.lrat", Path(folder) / "levels"
        with levels.open("w") as out:
            printer = None if args.no_levels else LevelPrinter(out)
            answer = solve(formula, proof, printer, watched.tolist(), args.max_conflicts)
        trace = levels if levels.stat().st_size else None
        run_id = tracker.import_proof(
            proof,
            args.file,
            args.db,
            levels=trace,
            sticky_vars=args.sticky_vars,
            solver=SOLVER,
            satisfiable=bool(answer),
        )
    print(f"Run {run_id}: {SOLVER} says {'UNKNOWN' if answer is None else 'SAT' if answer else 'UNSAT'}.")


if __name__ == "__main__":
    try:
        main()
    except (InputError, OptionError, DatabaseError) as error:
        raise SystemExit(f"Error: {error}") from None
