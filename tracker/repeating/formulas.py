"""Finds the formula of a stored run: at its stored path, or by its hash in a folder."""

from pathlib import Path

from queries.storage.rows import Row
from solver.errors import InputError
from solver.files.dimacs import read_dimacs
from solver.files.formula import Formula
from tracker.sweeps.plan import find_files


class Formulas:
    def __init__(self, db: Path, folders: list[str | Path]) -> None:
        self.beside_the_database = db.parent
        self.files = find_files(folders)
        self.hashes: dict[Path, str | None] = {}  # of the files that have been read
        self.last: Formula | None = None

    def of(self, row: Row) -> Formula | None:
        """A file counts only if it holds that very formula, whatever its name."""
        wanted = row["instance_hash"]
        if self.last and self.last.hash == wanted:
            return self.last
        namesakes_first = sorted(self.files, key=lambda file: file.name != row["instance"])
        for file in (*self._stored_paths(row), *namesakes_first):
            if self.hashes.get(file, wanted) == wanted and (formula := self._read(file)) and formula.hash == wanted:
                self.last = formula
                return formula
        return None

    def _stored_paths(self, row: Row) -> list[Path]:
        """A relative path may start from where the run was started, from here, or from the database's folder."""
        if not row["path"]:
            return []
        starts = Path(row["working_folder"] or "."), Path(), self.beside_the_database
        return [start / row["path"] for start in starts]

    def _read(self, file: Path) -> Formula | None:
        try:
            formula = read_dimacs(file) if file.is_file() else None
        except (InputError, OSError):
            formula = None
        self.hashes[file] = formula.hash if formula else None
        return formula
