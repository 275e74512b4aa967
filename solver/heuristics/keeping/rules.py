"""Keep rules: a score for each clause at a cleaning, of which the highest are kept."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver.state import State


class Rule:
    def scores(self, s: State, rows: NDArray[np.intp]) -> NDArray[np.float64]:
        """Score these rows of `s.learnts`. It is called once per cleaning. NaN ranks last."""
        raise NotImplementedError

    def dump(self) -> Any:
        """A copy of what the rule remembers outside the solver's state, for a snapshot."""

    def load(self, memory: Any) -> None:
        """The inverse of `dump`."""
