"""Finds the formula of a stored run: at its stored path, or by its hash in a folder."""

from pathlib import Path

from queries.storage.rows import Row
from solver.errors import InputError
from solver.files.dimacs import read_dimacs
from solver.files.formula import Formula
from tracker.sweeps.files import find_files


class FormulaFinder:
    """Looks for runs' formulas. It remembers each file's hash, so that it reads no wrong file twice."""

    def __init__(self, db: Path, folders: list[str | Path]) -> None:
        self.database_folder = db.parent
        self.files = find_files(folders)
        self.hashes: dict[Path, str | None] = {}  # of the files that were read; None for one that holds no formula
        self.last_found: Formula | None = None

    def formula_of(self, row: Row) -> Formula | None:
        """Return the formula of this run, or None. A file counts only if it holds that very formula."""
        wanted = row["instance_hash"]
        if self.last_found and self.last_found.hash == wanted:
            return self.last_found
        namesakes_first = sorted(self.files, key=lambda file: file.name != row["instance"])
        for file in (*self._stored_paths(row), *namesakes_first):
            if file in self.hashes and self.hashes[file] != wanted:
                continue
            formula = self._read(file)
            if formula and formula.hash == wanted:
                self.last_found = formula
                return formula
        return None

    def _stored_paths(self, row: Row) -> list[Path]:
        """Return what the run's path may mean: from where the run was started, from here, or from the database."""
        if not row["path"]:
            return []
        folders = [Path(row["working_folder"] or "."), Path(), self.database_folder]
        return [folder / row["path"] for folder in folders]

    def _read(self, file: Path) -> Formula | None:
        try:
            formula = read_dimacs(file) if file.is_file() else None
        except (InputError, OSError):
            formula = None
        self.hashes[file] = formula.hash if formula else None
        return formula
