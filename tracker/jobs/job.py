"""The settings of one run."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from queries.home import expanded
from solver.errors import OptionError, unknown
from solver.options import Value
from solver.presets import DEFAULT_PRESET, MAX_SEED, UNDER_A_RULE, resolve, spelled
from solver.values import FixedOptions, checked_limit, is_whole, plain, whole_number
from tracker.jobs.identity import Identity
from tracker.jobs.measure_names import MEASURES
from tracker.jobs.own_heuristic import GivenHeuristic, OwnHeuristic, own_heuristic
from tracker.jobs.rows import row_of
from tracker.jobs.search_code import SearchCode, search_code
from tracker.jobs.watched import parse_choice
from tracker.rules.keep_rule import Given, KeepRule, keep_rule
from tracker.user_code import UserCode, user_function
from tracker.user_code.loading import is_outdated

if TYPE_CHECKING:
    from solver.files.formula import Formula
    from solver.plugins.declaration import Scalar
    from solver.solver import Solver

MOST_PARTNERS = 100
LIMITS = {"max_conflicts": "conflicts", "time_limit": "time", "max_effort": "effort"}


@dataclass(frozen=True)
class Job:
    """Each field is the flag of `track run` with the same name; `options` is `--set`, `features` `--feature`."""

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
    keep_by: Given = None
    clause_rate: float = 1.0
    partners: int = 0
    max_effort: float | None = None
    heuristic: GivenHeuristic = None
    plain_python: bool = False

    def __post_init__(self) -> None:
        self._take_plain_values()
        if not all(0 <= (getattr(self, name) or 0) < math.inf for name in LIMITS) or (self.max_conflicts or 0) >= 2**62:
            raise OptionError("A limit on conflicts, effort or time must be a finite number, 0 or more.")
        if not all(0 < rate <= 1 for rate in (self.propagation_rate, self.activation_rate, self.clause_rate)):
            raise OptionError("A sampling rate must be above 0 and at most 1.")
        if self.sticky_by not in ("variable", "literal"):
            raise unknown("unit of stickiness", self.sticky_by, ("variable", "literal"))
        if self.partners not in range(MOST_PARTNERS + 1):
            raise OptionError(f"--partners takes a count from 1 to {MOST_PARTNERS}, or 0 for none.")
        parse_choice(self.sticky_vars)
        # Files are read once, here, so that their contents travel with the job.
        given = [self.features] if isinstance(self.features, str) or callable(self.features) else self.features
        object.__setattr__(self, "features", tuple(map(user_function, given or ())))
        names = _checked_names(self.functions)
        object.__setattr__(self, "keep_by", keep_rule(self.keep_by, names))
        object.__setattr__(self, "heuristic", own_heuristic(self.heuristic))
        _ = self.values, self.measures
        if self.own and not self.plain_python:
            self.own.compile()  # so that its mistakes show before any solving

    def _take_plain_values(self) -> None:
        """NumPy's numbers and arrays must give the job, and the key, that Python's give."""
        values = {spec.name: plain(getattr(self, spec.name)) for spec in fields(self)}
        for name in ("seed", "shuffle"):
            values[name] = whole_number(values[name], "A seed or shuffle", MAX_SEED)
        for name, what in LIMITS.items():
            values[name] = checked_limit(values[name], what)
        for name in ("max_conflicts", "partners", "sticky_vars"):
            values[name] = int(values[name]) if is_whole(values[name]) else values[name]
        values["options"] = FixedOptions({name: plain(value) for name, value in dict(self.options).items()})
        for name, value in values.items():
            object.__setattr__(self, name, value)

    @property
    def functions(self) -> tuple[UserCode, ...]:
        return cast(tuple[UserCode, ...], self.features)

    @property
    def rule(self) -> KeepRule | None:
        return cast(KeepRule | None, self.keep_by)

    @property
    def own(self) -> OwnHeuristic | None:
        """The user's heuristic."""
        return cast(OwnHeuristic | None, self.heuristic)

    @property
    def codes(self) -> list[UserCode]:
        """All its Python: the features, the rule and the heuristic."""
        rule = self.rule.function if self.rule else None
        heuristic = self.own.code if self.own else None
        return [code for code in (*self.functions, rule, heuristic) if code]

    @property
    def steering_features(self) -> list[UserCode]:
        """Those that the keep rule reads. The others only measure."""
        return [feature for feature in self.functions if self.rule and self.rule.reads(feature.name)]

    def up_to_date(self) -> "Job":
        """With its functions and classes as they are now: a notebook may have changed them since the job was made."""
        changes: dict[str, Any] = {}
        if any(map(is_outdated, self.functions)):
            changes["features"] = [feature if feature.given is None else feature.given for feature in self.functions]
        if self.rule and self.rule.function and is_outdated(self.rule.function):
            changes["keep_by"] = self.rule.function.given
        if self.own and is_outdated(self.own.code):
            changes["heuristic"] = self.own.code.given
        return replace(self, **changes) if changes else self

    @cached_property
    def numbers(self) -> "dict[str, Scalar]":
        """The heuristic's fields that `options` can set, each with its value."""
        if not self.own:
            return {}
        return self.own.declaration.numbers | self.own.settings | self.own.declaration.split(self.options)[1]

    def started_on(self, formula: "Formula") -> "Job":
        """With what the heuristic's `start` fills on this formula, which is part of the job's key."""
        if self.own and (started := self.own.started_on(formula, self.numbers)) is not self.own:
            return replace(self, heuristic=started)
        return self

    def new_solver(self, formula: "Formula", proof: str | Path | None = None) -> "Solver":
        from solver.solver import Solver

        plugin = self.own.plugin(formula, self.numbers, self.plain_python) if self.own else None
        return Solver(
            formula, self.preset, self.values, seed=self.seed, shuffle=self.shuffle, proof=proof, heuristic=plugin
        )

    @property
    def shipped_rule(self) -> str | None:
        """The formula behind `cleaning=worth` or `cleaning=lean`."""
        if self.rule or self.values["cleaning"] not in ("worth", "lean"):
            return None
        from solver.heuristics.keeping.worth import LEAN, WORTH, formula

        return formula(WORTH if self.values["cleaning"] == "worth" else LEAN)

    @property
    def files(self) -> list[Path]:
        """Those that the features, the rule and the heuristic came from."""
        names = [feature.file for feature in self.functions] + ([self.rule.file] if self.rule else [])
        names += [self.own.code.file] if self.own else []
        return [Path(expanded(name)) for name in names if name]

    @cached_property
    def values(self) -> dict[str, Value]:
        options = self.own.declaration.split(self.options)[0] if self.own else self.options
        return FixedOptions(resolve(self.preset, {**(UNDER_A_RULE if self.rule else {}), **options}))

    @cached_property
    def measures(self) -> tuple[str, ...]:
        names = {name.strip() for name in (self.measure.split(",") if isinstance(self.measure, str) else self.measure)}
        for name in names - {*MEASURES, "all", "none"}:
            raise unknown("measure", name, (*MEASURES, "all", "none"))
        if "none" in names and len(names) > 1:
            raise OptionError("The measure none stands alone.")
        chosen = [name for name in MEASURES if name in names or "all" in names]
        if "proof" in chosen and self.values["premises"]:
            cause = "cannot follow the option premises, whose conclusions keep no record of the clauses behind them"
            if "proof" in names:
                raise OptionError(f"The measure proof {cause}. Add --set premises=false, or leave the measure out.")
            chosen.remove("proof")
        return tuple(chosen)

    @property
    def warnings(self) -> list[str]:
        warnings = []
        if "all" in self.measure and "proof" not in self.measures:
            warnings.append("The measure proof is left out: it cannot follow the option premises.")
        if edited := self.code.edited:
            files = ", ".join(edited[:3]) + (f" and {len(edited) - 3} more" if len(edited) > 3 else "")
            warnings.append(f"The search's code is edited ({files}), so this counts as another solver.")
        for code in (*self.steering_features, self.rule.function if self.rule else None):
            if code and code.unsteady:
                names = ", ".join(code.unsteady)
                warnings.append(f"{code.file} gives {names} another value at each load, so this search may not repeat.")
        return warnings

    @property
    def code(self) -> SearchCode:
        return search_code(bool(self.rule))

    @property
    def settings(self) -> list[str]:
        usual = resolve(self.preset, UNDER_A_RULE if self.rule else None)
        settings = spelled({name: value for name, value in self.values.items() if value != usual[name]})
        defaults = self.own.declaration.numbers if self.own else {}
        return settings + spelled({name: value for name, value in self.numbers.items() if value != defaults[name]})

    @property
    def solver(self) -> str:
        return Identity(self).name

    def key(self, file: Path, digest: str) -> str:
        """Names this job on a file with this digest, wherever its folder and the user's code are moved."""
        return Identity(self).key(file, digest)

    def flags(self) -> list[str]:
        """The flags of `track run` that give this job, in one normal form."""
        words = self.plain_flags()
        for feature in self.functions:
            words += ["--feature", feature.spec]
        if self.rule:
            words.append(f"--keep-by={self.rule.spec}")
        if self.own:
            words += ["--heuristic", self.own.spec]
        return words

    def plain_flags(self) -> list[str]:
        """Those of `flags` that name none of the user's code."""
        words = ["--preset", self.preset, *(word for setting in self.settings for word in ("--set", setting))]
        normal = {
            "measure": ",".join(self.measures) or "none",
            "sticky_vars": parse_choice(self.sticky_vars).text,
            "time_limit": None if self.time_limit is None else float(self.time_limit),
            "max_effort": None if self.max_effort is None else float(self.max_effort),
            "clause_rate": float(self.clause_rate),
            "features": (),
            "keep_by": None,
            "heuristic": None,
            "plain_python": bool(self.plain_python and self.own),
        }
        for spec in fields(self)[2:]:
            value = normal.get(spec.name, getattr(self, spec.name))
            if str(value) != str(spec.default):
                flag = "--" + spec.name.replace("_", "-")
                words += [flag] if value is True else [flag, str(value)]
        return words

    def row(self, file: Path) -> dict[str, Any]:
        """What the `runs` row says of the settings."""
        return row_of(self, file)


def _checked_names(features: Sequence[UserCode]) -> list[str]:
    if not features:
        return []
    from analysis.rules.columns import RESERVED

    names = [feature.name for feature in features]
    for number, name in enumerate(names):
        if not name.isidentifier():
            raise OptionError("A feature is stored under its function's name, so define it with def, not lambda.")
        if name.lower() in RESERVED:
            raise OptionError(f"The feature {name} has the name of a built-in column or feature. Rename the function.")
        if name.lower() in map(str.lower, names[:number]):
            raise OptionError(f"Two features are named {name}. Rename one of the functions.")
    return names
