"""Turns the text that flags are given into numbers, assignments and choices of runs.

Where a function takes `flag`, that is the flag's name for the error message.
"""

import re
from typing import Literal

from queries.choice import Choice, Condition
from queries.errors import UsageError

ChosenRuns = list[int] | Literal["all"] | Choice

LONGEST_RANGE = 10**7
NUMBER_OR_RANGE = r"\s*(?P<first>[0-9]{1,10})\s*(?:-\s*(?P<last>[0-9]{1,10})\s*)?"
SHARE = r"\s*(?P<number>[0-9]*\.?[0-9]+)\s*(?P<percent>%?)\s*"
RANGE_OF_SHARES = r"[0-9\s]+-[0-9\s]+"


def parse_assignments(texts: list[str] | None, flag: str) -> dict[str, str]:
    """Return the values of texts such as NAME=VALUE by their names. Of two for one name, the later counts."""
    return dict(_parse_assignment(text, flag) for text in texts or [])


def _parse_assignment(text: str, flag: str) -> tuple[str, str]:
    if "=" not in text:
        raise UsageError(f"{flag} takes NAME=VALUE, not {text!r}.")
    name, value = text.split("=", 1)
    return name.strip(), value


def parse_numbers(text: str, flag: str) -> list[int]:
    """Return the numbers in a list such as 1,4-6."""
    numbers: list[int] = []
    for item in _items_of(text):
        item_numbers = _parse_range(item)
        if not 0 < len(item_numbers) <= LONGEST_RANGE:
            raise UsageError(f"{flag} takes numbers and ranges such as 1,4-6, not {item!r}.")
        numbers.extend(item_numbers)
    return numbers


def _parse_range(item: str) -> range:
    """Return the numbers that an item such as 3 or 4-6 stands for. Any other text stands for none."""
    match = re.fullmatch(NUMBER_OR_RANGE, item)
    if not match:
        return range(0)
    first = int(match["first"])
    last = int(match["last"] or first)
    return range(first, last + 1)


def parse_shares(text: str) -> list[float]:
    """Return the shares, from 0 to 1, in the list of --keep. A bare number below 1 is a share; any other is in %."""
    shares = []
    for item in _items_of(text):
        if match := re.fullmatch(SHARE, item):
            number = float(match["number"])
            is_percentage = number >= 1 or match["percent"]
            shares.append(number / 100 if is_percentage else number)
        elif re.fullmatch(RANGE_OF_SHARES, item):
            shares += [percent / 100 for percent in parse_numbers(item, "--keep")]
        else:
            raise UsageError(f"--keep takes numbers such as 25, 12.5% or 0.25, not {item!r}.")
    if any(share > 1 for share in shares):
        raise UsageError("The share of clauses to keep must be above 0 and at most 100%.")
    return shares


def _items_of(text: str) -> list[str]:
    """Split a list at its commas. It may end with one."""
    return text.rstrip(", ").split(",")


def chosen_runs(runs: list[str] | None, where: list[str] | None) -> ChosenRuns | None:
    """Return the runs that --run and --where choose together, or None if neither is given."""
    run_ids = None
    if runs and "all" not in runs:
        run_ids = parse_numbers(",".join(runs), "--run")
    if where:
        conditions = tuple(map(_parse_condition, where))
        among = None if run_ids is None else tuple(run_ids)
        return Choice(conditions, among)
    if runs and "all" in runs:
        return "all"
    return run_ids


def _parse_condition(text: str) -> Condition:
    column, values = _parse_assignment(text, "--where")
    return Condition.from_text(column, values)
