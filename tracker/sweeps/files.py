"""Finds the files of formulas that paths, folders and patterns name."""

import glob
import logging
import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from queries.home import expanded
from queries.outputs import FORMULA_NAME
from solver.errors import InputError

log = logging.getLogger(__name__)

MOST_IN_NOTICE = 5  # names


def find_files(paths: Iterable[str | os.PathLike[str]]) -> list[Path]:
    """Return each file once: those that are given, the formulas at any depth in a folder, and a pattern's matches."""
    files: dict[Path, Path] = {}  # by their real paths
    links = []
    for path in paths:
        for file in _files_named_by(expanded(os.fspath(path))):
            first = files.setdefault(Path(os.path.realpath(file)), file)
            if os.path.abspath(first) != os.path.abspath(file):  # noqa: PTH100
                links.append(f"{file} is {first}")
    if links:
        log.warning("Files that links reach by several paths run once: %s.", first_few(links, "; "))
    return list(files.values())


def _files_named_by(given: str) -> list[Path]:
    """Return the files of one path or pattern. To have none is an `InputError`."""
    matches = [given] if Path(given).exists() else sorted(glob.glob(given, recursive=True))  # noqa: PTH207
    if not matches:
        raise InputError(f"{given}: no such file or folder.")
    files = []
    for match in map(Path, matches):
        if match.is_dir():
            files += _formulas_in(match)
        else:
            files.append(match)
    if not files:
        raise InputError(f"{given}: holds no .cnf or .dimacs file, plain or compressed.")
    return files


def _formulas_in(folder: Path) -> list[Path]:
    """Return the formulas at any depth in a folder, and say what was left out.

    What is hidden is left out, since editors and notebooks keep stale copies there.
    """
    files, hidden_folders = _walk(folder)
    formulas = []
    others = []
    for file in files:
        if FORMULA_NAME.fullmatch(file.name) and not _is_hidden(file.name):
            formulas.append(file)
        else:
            others.append(file)
    if hidden_folders:
        left_out = _first_few_within(folder, hidden_folders)
        log.warning("%s: left out hidden folders, which are read only if you name them: %s.", folder, left_out)
    if others and any(FORMULA_NAME.fullmatch(file.name) for file in files):
        counts = f"{len(others):,} of {len(files):,} files"
        left_out = _first_few_within(folder, others)
        log.warning("%s: left out %s, which are hidden or not named .cnf or .dimacs: %s.", folder, counts, left_out)
    return sorted(formulas)


def _walk(folder: Path) -> tuple[list[Path], list[Path]]:
    """Return the files at any depth in a folder, and the hidden folders, which are not entered."""

    def complain(error: OSError) -> None:
        log.warning("Cannot read the folder %s: %s.", error.filename, error.strerror)

    files: list[Path] = []
    hidden_folders: list[Path] = []
    seen: set[Path] = set()
    # Links to folders join this list, and so come last. Thus a folder goes by its own path where it has one.
    tops = [folder]
    for top in tops:
        for parent, subfolders, names in os.walk(top, onerror=complain):
            real_path = Path(parent).resolve()
            if real_path in seen:
                subfolders.clear()
                continue
            seen.add(real_path)
            files += [Path(parent, name) for name in names]
            hidden_folders += [Path(parent, name) for name in subfolders if _is_hidden(name)]
            subfolders[:] = [name for name in subfolders if not _is_hidden(name)]
            tops += [Path(parent, name) for name in sorted(subfolders) if Path(parent, name).is_symlink()]
    return files, hidden_folders


def _is_hidden(name: str) -> bool:
    return name.startswith(".")


def _first_few_within(folder: Path, paths: list[Path]) -> str:
    return first_few([str(path.relative_to(folder)) for path in sorted(paths)])


def first_few(names: Sequence[str], separator: str = ", ") -> str:
    """Return the first few names for a notice, and how many more there are."""
    text = separator.join(names[:MOST_IN_NOTICE])
    if len(names) > MOST_IN_NOTICE:
        text += f" and {len(names) - MOST_IN_NOTICE:,} more"
    return text
