"""The examples in the docstrings of the public names. Each finds the four packages imported."""

import doctest

import pytest

import analysis
import queries
import solver
import tracker
from tests.support.public import PUBLIC

pytestmark = pytest.mark.slow

PACKAGES = {"solver": solver, "tracker": tracker, "queries": queries, "analysis": analysis}


def examples_of(name):
    if not callable(PUBLIC[name]):
        return []
    return [test for test in doctest.DocTestFinder().find(PUBLIC[name], name, globs=PACKAGES) if test.examples]


@pytest.mark.parametrize("name", [name for name in PUBLIC if examples_of(name)])
def test_an_example_prints_what_it_shows(name, in_example_folder):
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for test in examples_of(name):
        assert runner.run(test).failed == 0
