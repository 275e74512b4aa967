"""A heuristic's instance as plain Python sees it, and the call of its `start`. The fields lie in a struct, which
compiled methods share."""

import hashlib
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from solver.compiling.structs import Struct
from solver.compiling.users.proxies import FROZEN, Proxy, lacking, slot
from solver.files.formula import Formula
from solver.plugins.declaration import Declaration, Scalar, number
from solver.plugins.fields import assign, contents

MOST_CHARGED = 2**60


@dataclass(frozen=True)
class StartResult:
    """What `start` did."""

    fields: dict[str, str]  # those that it changed, each as JSON
    charged: int = 0

    @property
    def digest(self) -> str:
        return hashlib.sha256(json.dumps([self.fields, self.charged], sort_keys=True).encode()).hexdigest()[:16]


def new_memory(
    declaration: Declaration, numbers: Mapping[str, Scalar], variables: int, start_result: StartResult | None
) -> Any:
    """The fields as the search finds them or, without a `start_result`, as `start` finds them."""
    memory = declaration.struct()
    instance = instance_on(declaration, memory, variables, starting=True)
    filled = {name: json.loads(text) for name, text in start_result.fields.items()} if start_result else {}
    for name, value in (declaration.defaults | dict(numbers) | filled).items():
        setattr(instance, name, value)
    return memory


def run_start(declaration: Declaration, numbers: Mapping[str, Scalar], formula: Formula) -> StartResult:
    memory, charges = new_memory(declaration, numbers, formula.variables, None), [0]

    def charge(self: Any, effort: Any) -> None:
        if not (isinstance(effort, Real) and 0 <= float(effort) < MOST_CHARGED - sum(charges)):
            raise ValueError(f"effort is a number from 0 to {MOST_CHARGED:.0e}, not {effort!r:.40}")
        charges.append(math.ceil(float(effort)))

    instance = instance_on(declaration, memory, formula.variables, starting=True)
    type(instance).charge = charge
    before = _as_json(declaration, instance)
    instance.start(formula)
    after = _as_json(declaration, instance)
    return StartResult({name: text for name, text in after.items() if text != before[name]}, sum(charges))


def _as_json(declaration: Declaration, instance: Any) -> dict[str, str]:
    values = {name: getattr(instance, name) for name in declaration.fields}
    plain = {name: contents(value) if isinstance(value, Proxy) else value for name, value in values.items()}
    return {name: json.dumps(value, separators=(",", ":")) for name, value in plain.items()}


def instance_on(
    declaration: Declaration, memory: Struct, variables: int, starting: bool = False, frozen: bool = False
) -> Any:
    """An instance of the user's class whose fields are those in `memory`. It takes no other attributes."""

    def reader(name: str, kind: type) -> property:
        if issubclass(kind, Proxy):
            proxy = kind(getattr(memory, slot(name)), frozen)
            return property(lambda self: proxy)
        return property(lambda self: getattr(memory, slot(name)))

    def write(self: Any, name: str, value: Any) -> None:
        if not (kind := declaration.fields.get(name)):
            raise AttributeError(lacking(declaration.name, name, list(declaration.fields), "field "))
        if frozen:
            raise TypeError(FROZEN)
        if not issubclass(kind, Proxy):
            setattr(memory, slot(name), number(kind, name, value))
        elif starting:
            assign(getattr(self, name), value, variables)
        else:
            raise TypeError(f"only start can replace all of {name}. Set its items one by one")

    members = {name: reader(name, kind) for name, kind in declaration.fields.items()}
    return type(declaration.name, (declaration.kind,), {**members, "__setattr__": write})()
