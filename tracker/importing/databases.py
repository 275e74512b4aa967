"""Merges other gluetrack databases, such as those of several machines."""

import logging
from collections.abc import Sequence
from pathlib import Path

from queries.home import expanding_home
from queries.spans import spans
from queries.storage.merging import merge
from queries.storage.paths import DEFAULT_DATABASE
from tracker.importing.contradictions import warn_of_contradictions
from tracker.spool.folders import waiting_rows
from tracker.spool.recovery import prepare_database

log = logging.getLogger(__name__)


@expanding_home("other", "db")
def import_database(other: str | Path | Sequence[str | Path], db: str | Path = DEFAULT_DATABASE) -> list[int]:
    """Add the runs of one or more other databases, all of them or none.

    A run that is there already is skipped, so a second import adds nothing. The other databases are only read.

    Args:
        other: The path of a gluetrack database, or a sequence of such paths.
        db: The database to add the runs to. It is created if it does not exist.

    Returns:
        The numbers that the added runs have in `db`.

    Raises:
        DatabaseError: One of the others is missing or damaged, or is `db` itself.

    Example:
        >>> result = tracker.run("formula.cnf", db="laptop.duckdb")
        >>> tracker.import_database("laptop.duckdb", db="all.duckdb")
        [1]
        >>> tracker.import_database("laptop.duckdb", db="all.duckdb")
        []
    """
    sources = [Path(other)] if isinstance(other, str | Path) else list(map(Path, other))
    prepare_database(db)
    added: list[int] = []
    for source, numbers in zip(sources, merge(sources, Path(db)), strict=True):
        new_numbers = {old: new for old, new in numbers.items() if new}  # a run that was here already has none
        added += new_numbers.values()
        _tell_of_merge(source, new_numbers, len(numbers))
    warn_of_contradictions(db)
    return added


def _tell_of_merge(source: Path, new_numbers: dict[int, int], runs: int) -> None:
    """Log what became of a source's runs. `new_numbers` maps the old number of each added run to its new one."""
    if new_numbers:
        log.info("%s: run %s became run %s.", source, spans(list(new_numbers)), spans(list(new_numbers.values())))
    if skipped := runs - len(new_numbers):
        log.info("%s: skipped %d of its %d runs, which were here already.", source, skipped, runs)
    if waiting := len(waiting_rows(source)):
        advice = f"Once they have ended, run `track runs --db {source}` and import it again."
        log.warning("%s: %d more runs are still in its spool. %s", source, waiting, advice)
