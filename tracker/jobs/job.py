"""The settings of one run, and their checks."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from solver.errors import OptionError, unknown
from solver.options import Value
from solver.presets import DEFAULT_PRESET, MAX_SEED, UNDER_A_RULE, resolve
from solver.values import FixedOptions, checked_limit, is_whole, plain, whole_number
from tracker.jobs import identity, loading, rows, solving, spelling
from tracker.jobs.measure_names import MEASURES, measures_named
from tracker.jobs.own_heuristic import GivenHeuristic, OwnHeuristic
from tracker.jobs.search_code import SearchCode
from tracker.jobs.warnings import warnings_of
from tracker.jobs.watched import parse_choice
from tracker.rules.keep_rule import GivenRule, KeepRule
from tracker.user_code import UserCode

if TYPE_CHECKING:
    from solver.files.formula import Formula
    from solver.plugins.declaration import Scalar
    from solver.solver import Solver

MOST_PARTNERS = 100
TOO_MANY_CONFLICTS = 2**62
LIMITS = {"max_conflicts": "conflicts", "time_limit": "time", "max_effort": "effort"}  # with their words in messages
STICKY_UNITS = ("variable", "literal")


@dataclass(frozen=True)
class Job:
    """The settings of a run: which solver searches, when it stops, and what is measured.

    Each parameter is the flag of `track run` with the same name, but `options` is `--set` and `features` is
    `--feature`. A job cannot change; `dataclasses.replace` makes a changed copy. Files of code are read when the job
    is made. A heuristic is compiled when the job is first used.

    Args:
        preset: The solver to start from. `track presets` lists them.
        options: Values for the solver's options, which `track options` lists, and for the fields of the heuristic.
        seed: 0 is the solver's plain order. Any other seed changes the search.
        shuffle: If not 0, the seed with which variables, clauses and literals are permuted first.
        max_conflicts: Stop after this many conflicts.
        time_limit: Stop after this many seconds of solving.
        measure: The names of the measures, as a list or with commas; or `all`, or `none`.
        sticky_vars: The variables to watch for stickiness: the size of a sample, `all`, `named`, or a list of numbers,
            ranges and names, such as `"1-100,205,x[1]"`.
        sticky_by: What stickiness counts: `variable` or `literal`.
        propagation_rate: The share of learnt clauses' propagations that the measure `propagation` takes.
        activation_rate: The share of new clauses that the measure `activation` takes.
        label: Your own text, which is kept with the run.
        strict: Whether warnings on the input are errors.
        features: Your functions of a new clause, whose values are stored. Each is a function or `"FILE:NAME"`.
        keep_by: The rule by which clauses are kept at a cleaning: the name of a feature, SQL, a `.sql` file, a
            function, or `"FILE.py:NAME"`. None is the preset's own cleaning.
        clause_rate: The share of the learnt clauses to measure and store.
        partners: How many of its stickiest partners to find for each variable, by a second pass. At most 100.
        max_effort: Stop after this much effort, which is alike on any machine. 1e9 is about a second of solving.
        heuristic: Your subclass of `solver.Heuristic`, `"FILE:CLASS"`, or the result of `stored_heuristic`.
        plain_python: Run the heuristic without compiling it, so that a debugger works. This is slow.

    Raises:
        solver.OptionError: If a value is wrong, or if a file of code is missing or cannot be loaded.

    Example:
        >>> job = tracker.Job("minisat", {"var_decay": 0.9}, seed=1, measure="usefulness")
        >>> job.solver
        'minisat var_decay=0.9'
        >>> print(tracker.run("formula.cnf", job).status)
        UNSAT
    """

    preset: str = DEFAULT_PRESET
    options: Mapping[str, Value] = field(default_factory=dict)
    seed: int = 0
    shuffle: int = 0
    max_conflicts: int | None = None
    time_limit: float | None = None
    measure: str | Sequence[str] = "usefulness,stickiness"
    sticky_vars: str | int | Sequence[int | str] = 1024
    sticky_by: str = "variable"
    propagation_rate: float = 0.005
    activation_rate: float = 0.1
    label: str | None = None
    strict: bool = False
    features: Sequence[str | Callable[[Any], float] | UserCode] = ()
    keep_by: GivenRule = None
    clause_rate: float = 1.0
    partners: int = 0
    max_effort: float | None = None
    heuristic: GivenHeuristic = None
    plain_python: bool = False

    def __post_init__(self) -> None:
        self._set_fields(self._plain_values())
        self._check_limits()
        self._check_measuring()
        self._set_fields(loading.loaded_fields(self))  # so that the text of the files travels with the job
        _ = self.values, self.measures  # to work these out is to check them

    def _set_fields(self, values: Mapping[str, Any]) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)

    def _plain_values(self) -> dict[str, Any]:
        """Return the fields as Python's own values. NumPy's must give the same job, and the same key."""
        values = {spec.name: plain(getattr(self, spec.name)) for spec in fields(self)}
        for name in ("seed", "shuffle"):
            values[name] = whole_number(values[name], "A seed or shuffle", MAX_SEED)
        for name, what in LIMITS.items():
            values[name] = checked_limit(values[name], what)
        for name in ("max_conflicts", "partners", "sticky_vars"):
            if is_whole(values[name]):
                values[name] = int(values[name])
        values["options"] = FixedOptions({name: plain(value) for name, value in dict(self.options).items()})
        return values

    def _check_limits(self) -> None:
        limits = [getattr(self, name) or 0 for name in LIMITS]
        are_in_range = all(0 <= limit < math.inf for limit in limits)
        if not are_in_range or (self.max_conflicts or 0) >= TOO_MANY_CONFLICTS:
            raise OptionError("A limit on conflicts, effort or time must be a finite number, 0 or more.")

    def _check_measuring(self) -> None:
        if not all(0 < rate <= 1 for rate in (self.propagation_rate, self.activation_rate, self.clause_rate)):
            raise OptionError("A sampling rate must be above 0 and at most 1.")
        if self.sticky_by not in STICKY_UNITS:
            raise unknown("unit of stickiness", self.sticky_by, STICKY_UNITS)
        if self.partners not in range(MOST_PARTNERS + 1):
            raise OptionError(f"--partners takes a count from 1 to {MOST_PARTNERS}, or 0 for none.")
        parse_choice(self.sticky_vars)

    @property
    def functions(self) -> tuple[UserCode, ...]:
        """The job's `features`, as they were loaded."""
        return cast(tuple[UserCode, ...], self.features)

    @property
    def rule(self) -> KeepRule | None:
        """The job's `keep_by` as it was loaded, or None if the preset's own cleaning holds."""
        return cast(KeepRule | None, self.keep_by)

    @property
    def own(self) -> OwnHeuristic | None:
        """The job's `heuristic` as it was loaded, or None if it has none."""
        return cast(OwnHeuristic | None, self.heuristic)

    @cached_property
    def values(self) -> dict[str, Value]:
        """The value of every option of the solver: the preset's, unless the job sets another."""
        options = self.options
        if self.own:
            options, _ = self.own.declaration.split(options)
        if self.rule:
            options = {**UNDER_A_RULE, **options}
        return FixedOptions(resolve(self.preset, options))

    @cached_property
    def numbers(self) -> "dict[str, Scalar]":
        """The heuristic's fields that `options` can set, each with its value."""
        if not self.own:
            return {}
        _, set_by_options = self.own.declaration.split(self.options)
        return self.own.declaration.numbers | self.own.settings | set_by_options

    @cached_property
    def measures(self) -> tuple[str, ...]:
        """The names of the measures that a run takes, in a fixed order, with `all` spelled out."""
        asked = measures_named(self.measure)
        known = (*MEASURES, "all", "none")
        if unknown_names := asked.difference(known):
            raise unknown("measure", min(unknown_names), known)
        if "none" in asked and len(asked) > 1:
            raise OptionError("The measure none stands alone.")
        chosen = [name for name in MEASURES if name in asked or "all" in asked]
        if "proof" in chosen and self.values["premises"]:
            if "proof" in asked:
                raise OptionError(
                    "The measure proof cannot follow the option premises, whose conclusions keep no record of the "
                    "clauses behind them. Add --set premises=false, or leave the measure out."
                )
            chosen.remove("proof")
        return tuple(chosen)

    # The rest is for users' convenience. Each member calls the function that does the work, as our own code does.

    @property
    def solver(self) -> str:
        """The name of the job's solver, as `runs.solver` holds it."""
        return identity.solver_name(self)

    @property
    def code(self) -> SearchCode:
        """The `digest` of gluetrack's code for this search, and the files of it that are `edited`."""
        return identity.search_code_of(self)

    @property
    def shipped_rule(self) -> str | None:
        """The formula behind `cleaning=worth` or `cleaning=lean`, or None under any other cleaning."""
        return identity.shipped_rule(self)

    @property
    def settings(self) -> list[str]:
        """The options and fields that differ from their defaults, each as `NAME=VALUE`."""
        return spelling.settings_of(self)

    @property
    def files(self) -> list[Path]:
        """The files that the features, the keep rule and the heuristic came from."""
        return loading.files_of(self)

    @property
    def warnings(self) -> list[str]:
        """The warnings that a run of this job gives on any formula."""
        return warnings_of(self)

    def flags(self) -> list[str]:
        """Return the flags of `track run` that give this job, in one normal form."""
        return spelling.flags_of(self)

    def key(self, file: Path, digest: str) -> str:
        """Return the key by which a sweep knows that it has run this job on a file.

        Args:
            file: The formula's file. Only its name and the name of its folder count.
            digest: The SHA-256 of the file's bytes, in hexadecimal.

        Returns:
            The value of `runs.job_key`.
        """
        return identity.job_key(self, file, digest)

    def row(self, file: Path) -> dict[str, Any]:
        """Return what the table `runs` says of these settings.

        Args:
            file: The formula's file, for the columns `path` and `command`.

        Returns:
            The values by the names of their columns.
        """
        return rows.row_of(self, file)

    def started_on(self, formula: "Formula") -> "Job":
        """Compile the heuristic, and call its `start` on a formula. What `start` fills is part of the job's key.

        Args:
            formula: The formula that is to be solved.

        Returns:
            A job that holds the filled fields, or this job if there is nothing to fill.
        """
        return solving.started_on(self, formula)

    def new_solver(self, formula: "Formula", proof: str | Path | None = None) -> "Solver":
        """Make a solver with the job's preset, options, seeds and heuristic.

        The solver alone measures nothing, and knows neither the job's limits nor its `keep_by`.

        Args:
            formula: The formula that is to be solved.
            proof: A file to write a DRAT proof to.

        Returns:
            A `solver.Solver` that has not searched yet.
        """
        return solving.new_solver(self, formula, proof)
