"""What a database answers: a query's verdict, figures and messages, and the list of its runs."""

import re

from queries import query
from queries.figures.asking import ask_named
from queries.reader import open_reader


def told(frame):
    return " ".join(frame.attrs["warnings"] + frame.attrs["notices"])


def verdict(db, name, runs="all", **params):
    with open_reader(db) as reader:
        return ask_named(reader, name, runs, params).verdict


def figures(text):
    """The first figure that has an interval, and that interval."""
    return [float(x) for x in re.search(r"(-?[\d.]+)(?: points)? \((-?[\d.]+) to (-?[\d.]+)\)", text).groups()]


def stored(db):
    return query("SELECT instance, solver, seed, status, reason FROM runs ORDER BY ALL", db) if db.exists() else []
