"""Merges other gluetrack databases, such as those of several machines."""

import logging
from collections.abc import Sequence
from pathlib import Path

from queries.home import expanding_home
from queries.reader import open_reader
from queries.spans import spans
from queries.storage.merging import merge
from queries.storage.paths import DEFAULT_DATABASE
from tracker.spool.folders import waiting_rows
from tracker.spool.recovery import prepare_database

log = logging.getLogger(__name__)


@expanding_home("other", "db")
def import_database(other: str | Path | Sequence[str | Path], db: str | Path = DEFAULT_DATABASE) -> list[int]:
    """Add the runs of one or more databases, all or none, and return their new numbers. No run is added twice."""
    sources = [Path(other)] if isinstance(other, str | Path) else list(map(Path, other))
    prepare_database(db)
    added: list[int] = []
    for source, numbers in zip(sources, merge(sources, Path(db)), strict=True):
        new = {old: number for old, number in numbers.items() if number}
        added += new.values()
        if new:
            log.info("%s: run %s became run %s.", source, spans(list(new)), spans(list(new.values())))
        if skipped := len(numbers) - len(new):
            log.info("%s: skipped %d of its %d runs, which were here already.", source, skipped, len(numbers))
        if waiting := len(waiting_rows(source)):
            mend = f"Once they have ended, run `track runs --db {source}` and import it again."
            log.warning("%s: %d more runs are still in its spool. %s", source, waiting, mend)
    with open_reader(db) as reader:
        for text in reader.contradictions():
            reader.warn(text)
    return added
