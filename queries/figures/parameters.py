"""A named query's parameter, and those that figures of several topics share."""

import math
from dataclasses import dataclass, replace
from typing import Any

from queries.errors import DatabaseError, UsageError, suggestion

REQUIRED = "required"  # stands in place of the default of a parameter that has none


@dataclass(frozen=True)
class Parameter:
    """One parameter of a named query, as `params` and `--param` take it.

    Attributes:
        choices: The values that it offers. The first is the default, or "required" if there is none.
        help: What it means.
        kind: `int`, `float` or `str` if it also takes any value of that type, and None if it takes only its choices.
    """

    choices: tuple[str, ...]
    help: str
    kind: type[int] | type[float] | type[str] | None = None

    @property
    def is_required(self) -> bool:
        """Whether the parameter has no default."""
        return self.choices[0] == REQUIRED

    def value(self, name: str, given: Any) -> str | None:
        """Check a value that a user gave, and write it as text.

        Args:
            name: The parameter's name, for messages.
            given: The value, or None for the default.

        Returns:
            The value as text, or None for "all" where that means no filter.
        """
        if given is None and self.is_required:
            raise UsageError(f"This query needs --param {name}=...: {self.help}.")
        text = self._as_text(given)
        if text == "all" and (self.kind or self.choices[0] == "all"):
            return None
        if not self.kind and text not in self.choices:
            raise UsageError(f"Parameter {name} cannot be {text!r}. {suggestion(text, self.choices)}")
        is_a_choice = text in self.choices and text != REQUIRED
        if self.kind in (int, float) and not is_a_choice:
            return self._checked_number(name, text)
        return text

    def starting_at(self, default: str | None) -> "Parameter":
        """Give the parameter another default.

        Args:
            default: The new default, or None to keep the old one.

        Returns:
            A parameter whose choices start with that default.
        """
        if default is None:
            return self
        others = [choice for choice in self.choices if choice != default]
        return replace(self, choices=(default, *others))

    def _as_text(self, given: Any) -> str:
        if given is None:
            return self.choices[0]
        if isinstance(given, bool):
            return str(given).lower()
        return str(given)

    def _checked_number(self, name: str, text: str) -> str:
        """Return the number in a form that is safe to put into SQL."""
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        if self.kind is int and number.is_integer():
            return str(int(number))
        if self.kind is float and math.isfinite(number):
            return str(number)
        wanted = "a whole number" if self.kind is int else "a number"
        raise DatabaseError(f"Parameter {name} takes {wanted}, not {text!r}: {self.help}.")


# Each of these is a dict, so that `|` combines them.
SOLVERS = {
    "solvers": Parameter(
        ("pooled", "apart"), "one figure for all solvers, or one each; imports and corrected rules always stay apart"
    )
}
COUNTER = {"counter": Parameter(("props", "bogoprops", "decisions"), "the kind of work saved")}
BANDS = {
    "bands": Parameter(
        ("false", "true", "doubling"), "pool values into bands that start at 2, 3, 4, 6, 8, 12..., or 2, 3, 4, 8, 16..."
    )
}


def limit(things: str) -> dict[str, Parameter]:
    """Return the parameter `limit`, for a figure that lists the first few of these things."""
    return {"limit": Parameter(("20",), f"how many {things}", int)}
