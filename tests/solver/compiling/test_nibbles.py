import numpy as np
import pytest

from solver.compiling.jit import entry
from solver.compiling.nibbles import LINE, MOST_CHOSEN, sum_lines
from solver.compiling.structs import Bytes, Shorts, vector_of


@entry
def sum_all(lines: Bytes, chosen: Shorts, sums: Bytes) -> None:
    sum_lines(lines, chosen.span(0, len(chosen)), sums)


@pytest.mark.parametrize("count", [0, 1, 15, 16, 200, MOST_CHOSEN])
def test_both_forms_equal_a_plain_sum(count):
    r = np.random.RandomState(count)
    flags, chosen = r.rand(300, 2 * LINE) < np.linspace(0, 1, 2 * LINE), r.randint(300, size=count)
    lines = vector_of(Bytes, (flags[:, :LINE] + 16 * flags[:, LINE:]).ravel())
    for form in (sum_all, sum_lines):
        sums = vector_of(Bytes, np.ones(2 * LINE))
        form(lines, vector_of(Shorts, chosen), sums)
        assert list(sums.array.view(np.uint8)) == list(flags[chosen].sum(0))
