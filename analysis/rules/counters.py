"""The counters in which a clause's worth in a round can be counted, and what a run must have measured for each."""

from queries.errors import UsageError, suggestion

SAVINGS = ("props", "bogoprops", "decisions")
# Each counter, and the column that holds it.
COUNTERS = {
    **{saving: saving for saving in SAVINGS},
    "conflicts": "conflicts",
    "used": "used",
    "implied": "implied",
    "core": "in_core",
}
# What the counters count, in words. The others count savings.
IN_WORDS = {"conflicts": "conflicts", "used": "uses", "implied": "implications", "core": "clauses of the core"}


def check_counter(counter: str) -> None:
    if counter not in COUNTERS:
        raise UsageError(f"Unknown counter {counter!r}. {suggestion(counter, COUNTERS)}")


def counter_needs(counter: str) -> tuple[str, ...]:
    """Return the tables and columns that a run must have, for a clause's worth to be counted in this counter."""
    if counter == "core":
        return "data", "proof_use.in_core"
    return (f"data.{COUNTERS[counter]}",)


def measure_of_counter(counter: str) -> str:
    """Return the measure to ask for, if runs lack this counter."""
    if counter in (*SAVINGS, "conflicts"):
        return "usefulness"
    if counter == "core":
        return "proof"
    return "work"
