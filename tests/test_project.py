"""What the project says of itself is true of its source."""

import ast
import re
import sys
import tomllib
from collections import defaultdict
from importlib.metadata import packages_distributions

import pytest
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

from tests.support.paths import PROJECT

PACKAGES = ("solver", "tracker", "queries", "analysis")
METADATA = tomllib.loads((PROJECT / "pyproject.toml").read_text())["project"]
ZSTD = {"compression", "backports"}  # each version of Python has only one of these


@pytest.fixture(scope="module")
def trees():
    files = [file for package in PACKAGES for file in (PROJECT / package).rglob("*.py")]
    return {file.relative_to(PROJECT).as_posix(): ast.parse(file.read_bytes()) for file in files}


def imported_by(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module


def test_every_library_that_we_import_is_declared(trees):
    imported = {name.partition(".")[0] for tree in trees.values() for name in imported_by(tree)}
    distributions = packages_distributions()
    needed = {distributions[name][0] for name in imported - {*sys.stdlib_module_names, *PACKAGES, *ZSTD}}
    declared = {Requirement(line).name for line in METADATA["dependencies"]}
    assert set(map(canonicalize_name, needed)) == set(map(canonicalize_name, declared - {"backports.zstd"}))


def test_pip_make_and_the_readme_name_the_same_pythons():
    versions = list(SpecifierSet(METADATA["requires-python"]).filter(f"3.{minor}" for minor in range(50)))
    assert re.search("^VERSIONS := (.*)", (PROJECT / "Makefile").read_text(), re.MULTILINE)[1].split() == versions
    assert f"Python {versions[0]} to {versions[-1]}" in (PROJECT / "README.md").read_text()


def test_no_two_classes_share_a_name(trees):
    files = defaultdict(list)
    for file, tree in trees.items():
        for node in tree.body:
            if isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
                files[node.name].append(file)
    assert {name: places for name, places in files.items() if len(places) > 1} == {}
