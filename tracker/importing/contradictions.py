"""Warns after an import if the database holds answers that contradict each other."""

from pathlib import Path

from queries.reader import open_reader


def warn_of_contradictions(db: str | Path) -> None:
    """Give a warning for each formula whose runs' answers disagree with each other, or with GBD's."""
    with open_reader(db) as reader:
        for text in reader.contradictions():
            reader.warn(text)
