"""The settings of one run."""

import hashlib
import json
import math
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any

from solver.errors import OptionError, unknown
from solver.options import Value
from solver.presets import DEFAULT_PRESET, MAX_SEED, departures, resolve, spelled
from tracker.measures.stickiness.watched import parse_choice

MEASURES = ("usefulness", "stickiness", "propagation", "quality", "activation", "proof", "literals")


@dataclass(frozen=True)
class Job:
    """Each field is the flag of `track run` with the same name; `options` is `--set`."""

    preset: str = DEFAULT_PRESET
    options: Mapping[str, Value] = field(default_factory=dict)
    seed: int = 0
    shuffle: int = 0
    max_conflicts: int | None = None
    time_limit: float | None = None
    measure: str | Sequence[str] = "usefulness,stickiness"
    sticky_vars: str | int | Sequence[int] = 1024
    sticky_by: str = "variable"
    propagation_rate: float = 0.005
    activation_rate: float = 0.1
    label: str | None = None
    strict: bool = False

    def __post_init__(self) -> None:
        if not (0 <= self.seed <= MAX_SEED and 0 <= self.shuffle <= MAX_SEED):
            raise OptionError(f"A seed or shuffle must be from 0 to {MAX_SEED}.")
        if not (0 <= (self.max_conflicts or 0) < 2**62 and 0 <= (self.time_limit or 0) < math.inf):
            raise OptionError("A limit on conflicts or time must be a finite number, 0 or more.")
        if not (0 < self.propagation_rate <= 1 and 0 < self.activation_rate <= 1):
            raise OptionError("A sampling rate must be above 0 and at most 1.")
        if self.sticky_by not in ("variable", "literal"):
            raise unknown("unit of stickiness", self.sticky_by, ("variable", "literal"))
        parse_choice(self.sticky_vars)
        _ = self.values, self.measures

    @cached_property
    def values(self) -> dict[str, Value]:
        return resolve(self.preset, self.options)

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
        if "all" in self.measure and "proof" not in self.measures:
            return ["The measure proof is left out: it cannot follow the option premises."]
        return []

    @property
    def settings(self) -> list[str]:
        return spelled(departures(self.preset, self.values))

    @property
    def solver(self) -> str:
        return " ".join([self.preset, *self.settings])

    def flags(self) -> list[str]:
        """The flags of `track run` that give this job, in one normal form."""
        words = ["--preset", self.preset, *(word for setting in self.settings for word in ("--set", setting))]
        normal = {
            "measure": ",".join(self.measures) or "none",
            "sticky_vars": parse_choice(self.sticky_vars).text,
            "time_limit": None if self.time_limit is None else float(self.time_limit),
        }
        for spec in fields(self)[2:]:
            value = normal.get(spec.name, getattr(self, spec.name))
            if str(value) != str(spec.default):
                flag = "--" + spec.name.replace("_", "-")
                words += [flag] if value is True else [flag, str(value)]
        return words

    def key(self, file: Path, digest: str) -> str:
        """Names this job on a file with this digest, wherever its folder is moved."""
        return hashlib.sha256(json.dumps([family(file), file.name, digest, self.flags()]).encode()).hexdigest()[:32]

    def row(self, file: Path) -> dict[str, Any]:
        """What the `runs` row says of the settings."""
        rates = {f"{name}_rate": getattr(self, f"{name}_rate") for name in ("propagation", "activation")}
        return {
            "source": "run",
            "solver": self.solver,
            "settings": " ".join(self.settings),
            "options": json.dumps(self.values),
            "measures": ",".join(self.measures) or "none",
            "command": shlex.join(["track", "run", str(file), *self.flags()]),
            **{name: getattr(self, name) for name in ("preset", "seed", "shuffle", "label", "max_conflicts")},
            "time_limit": self.time_limit,
            **{name: rate for name, rate in rates.items() if name.removesuffix("_rate") in self.measures},
        }


def family(file: Path) -> str | None:
    return None if str(file) == "-" else file.absolute().parent.resolve().name


def file_digest(file: Path) -> str:
    """Empty for what cannot be read twice, or at all."""
    try:
        if not file.is_file():
            return ""
        with file.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError:
        return ""
