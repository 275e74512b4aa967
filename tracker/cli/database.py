"""The database that --db names: its default, the recovery that precedes its use, and the flag in printed hints."""

import shlex
from pathlib import Path

from queries.storage.paths import DEFAULT_DATABASE
from queries.texts import printable

DATABASE = Path(DEFAULT_DATABASE)


def recovered(db: Path) -> Path:
    """Store what dead runs left in the database's spool, and return the database."""
    from tracker.spool.recovery import recover

    recover(db)
    return db


def db_flag(db: Path) -> str:
    """Return what a suggested command must end with to use this database: " --db FILE", or nothing for the default."""
    if db == DATABASE:
        return ""
    return f" --db {printable(shlex.quote(str(db)))}"
