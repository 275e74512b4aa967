"""Stores what an import has read, by way of the spool."""

import shutil
from collections.abc import Iterator
from pathlib import Path

from queries.storage.rows import Row
from tracker.spool.batches import BatchWriter, TableChunk
from tracker.spool.folders import claim
from tracker.spool.recovery import prepare_database
from tracker.spool.storing import store_finished


def store_import(db: str | Path, row: Row, tables: Iterator[TableChunk]) -> int:
    """Store a whole run, given its row of `runs` and its rows of the other tables, and return its number."""
    prepare_database(db)
    with claim(db) as folder:
        writer = BatchWriter(folder)
        try:
            for table in tables:
                writer.add(iter([table]))
                if writer.full:
                    writer.write_batch(row)
            writer.write_tail(row, iter(()))
        except BaseException:
            shutil.rmtree(folder, ignore_errors=True)  # or the next command would store a part of it
            raise
        return store_finished(folder, db)["run_id"]
