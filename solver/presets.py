"""Named sets of options, each after a published solver."""

from collections.abc import Mapping
from typing import NamedTuple

from solver.errors import unknown
from solver.options import OPTIONS, Value, parse

DEFAULT_PRESET = "glucose4"
GLUE_BUMPING = "+gb"
MAX_SEED = 2**32 - 1


class Preset(NamedTuple):
    follows: str
    options: dict[str, Value]


# A keep rule is to decide alone, so it turns these off unless the user sets them.
UNDER_A_RULE: dict[str, Value] = {"keep_glue": 0, "protect_glue": 0, "clean_postpone": 0}
_BEFORE_GLUCOSE4: dict[str, Value] = {
    "var_decay": 0.95,
    "block_by_trail": False,
    "clean_postpone": 0,
    "protect_glue": 0,
    "binary_minimisation": False,
}
_MAPLE: dict[str, Value] = {
    "extra_bump": False,
    "block_by_trail": False,
    "tiers": True,
    "cleaning": "activity",
    "schedule": "interval",
    "clean_interval": 15_000,
    "clean_step": 0,
    "clean_postpone": 0,
    "keep_glue": 0,
    "recount_margin": 1,
}
_MAPLE_LCM_DIST: dict[str, Value] = _MAPLE | {"branching": "mixed", "restarts": "mixed", "dist": True, "vivify": True}

#: Every preset, by its name. Each is a set of options after a published solver.
PRESETS = {
    "glucose4": Preset("Glucose 4.1", {}),
    "learnt": Preset("Glucose 4.1, with a learnt rule", UNDER_A_RULE | {"cleaning": "worth", "clean_fraction": 0.75}),
    "learnt2": Preset(
        "Glucose 4.1, with a shorter learnt rule",
        UNDER_A_RULE | {"cleaning": "lean", "schedule": "sqrt", "clean_interval": 500, "clean_fraction": 0.45},
    ),
    "glucose1": Preset(
        "Glucose 1.0, as in glucosetrack",
        _BEFORE_GLUCOSE4
        | {
            "random_frequency": 0.02,
            "restart_window": 100,
            "restart_factor": 0.7,
            "clean_interval": 20_000,
            "clean_step": 500,
            "small_formula": 60_000,
            "cleaning_ties": "shorter",
            "recount": "propagation",
        },
    ),
    "minisat": Preset(
        "MiniSat 2.2",
        _BEFORE_GLUCOSE4
        | {
            "extra_bump": False,
            "restarts": "luby",
            "cleaning": "activity",
            "schedule": "limit",
            "keep_glue": 0,
            "recount": "never",
        },
    ),
    "maple-lrb": Preset(
        "MapleCOMSPS with LRB alone", _MAPLE | {"branching": "lrb", "lrb_decay": 1.0, "modes": "conflicts"}
    ),
    "maple-lcm-dist": Preset("Maple_LCM_Dist", _MAPLE_LCM_DIST),
    "maple-cbt": Preset("MapleLCMDistChronoBT", _MAPLE_LCM_DIST | {"chrono": True}),
    "glueminisat": Preset(
        "GlueMiniSat 2.2.7",
        _BEFORE_GLUCOSE4
        | {
            "premises": True,
            "preprocess": True,
            "speed_restarts": True,
            "block_by_propagations": True,
            "strict_glue": True,
            "recount": "propagation",
            "recount_margin": 1,
            "schedule": "interval",
            "clean_interval": 30_000,
            "clean_step": 10_000,
            "small_formula": 90_000,
            "cleaning_ties": "longer",
            "keep_glue": 3,
            "keep_size": 3,
        },
    ),
    "kissat4": Preset(
        "Kissat 4.0.4",
        _BEFORE_GLUCOSE4
        | {
            "branching": "vmtf",
            "extra_bump": False,
            "bump_reasons": True,
            "initial_phase": True,
            "target_phases": True,
            "rephase": True,
            "restarts": "averages",
            "restart_window": 33,
            "reuse_trail": True,
            "luby_unit": 1024,
            "modes": "ticks",
            "mode_first": 1000,
            "stable_restarts": "luby",
            "stable_branching": "vsids",
            "forced_phases": True,
            "cleaning_ties": "longer",
            "clean_fraction_max": 0.9,
            "schedule": "sqrt",
            "clean_interval": 1000,
            "keep_glue": 0,
            "recount_margin": 1,
            "dynamic_tiers": True,
            "core_glue": 3,
            "shrink": True,
            "eager_subsumption": 4,
            "vivify_tiers": True,
            "chrono": True,
            "chrono_from": 0,
            "chrono_jump": 102,
        },
    ),
}


def resolve(preset: str = DEFAULT_PRESET, overrides: Mapping[str, Value] | None = None) -> dict[str, Value]:
    """The value of every option under a preset, which may end in `+gb`, and the user's settings."""
    base = preset.removesuffix(GLUE_BUMPING)
    if base not in PRESETS:
        raise unknown("preset", preset, [*PRESETS, *(name + GLUE_BUMPING for name in PRESETS)])
    values = {name: spec.default for name, spec in OPTIONS.items()} | PRESETS[base].options
    if base != preset:
        values["glue_bump"] = "once"
    return values | dict(parse(name, value) for name, value in (overrides or {}).items())


def departures(preset: str, values: Mapping[str, Value]) -> dict[str, Value]:
    """The options whose values are not the preset's."""
    usual = resolve(preset)
    return {name: value for name, value in values.items() if value != usual[name]}


def spelled(values: Mapping[str, Value]) -> list[str]:
    """Options as `--set` takes them."""
    return [f"{name}={str(value).lower()}" for name, value in values.items()]
