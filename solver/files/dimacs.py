"""Reads DIMACS CNF as people write it. What is harmless gets a warning; what is ambiguous, an error."""

import hashlib
import io
import logging
import os
import re
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from solver.compiling.jit import prepare
from solver.errors import InputError, OptionError
from solver.files.archives import UNNAMED, File
from solver.files.formula import MAX_LITERALS, MAX_VARIABLES, Formula
from solver.files.scanner import Scanner, scan
from solver.files.textfile import display_name, quoted, read_chunks

Instance = File | bytes | Formula | Iterable[Iterable[int]]

log = logging.getLogger(__name__)

MAX_COMMENT_BYTES = 2**30
MAXSAT = "this is a MaxSAT (WCNF) file; only plain CNF is read"
IF_PLAIN = "If that is wrong, give it a 'p cnf' header."
MAXSAT_NAME = re.compile(r".*\.wcnf(\.\w+)?", re.IGNORECASE | re.DOTALL)
OTHER_FORMATS = (
    (r"x\s*-?\d", "XOR clauses are not supported; encode them as CNF"),
    (r"[ae]\s+-?\d", "this is a QBF (QDIMACS) file; only plain CNF is read"),
    (r"p\s+inccnf", "this is incremental CNF (iCNF), which is not read; only plain CNF is"),
    (r"p\s+wcnf|h\s+-?\d", MAXSAT),
    (r"p\s+(cnf\+|knf)|k\s+\d|[<>]=", "cardinality constraints are not supported; encode them as CNF"),
)


def scan_file(chunks: Iterator[bytes], scanner: Scanner, limit: int = MAX_VARIABLES) -> Iterator[str | None]:
    """Scan a file. Yields the rest of each line that holds an odd word, from that word on, and None after a chunk."""
    prepare([scan])
    scanner.line, scanner.limit = 1, limit
    for chunk in chunks:
        scanner.text.adopt(np.frombuffer(chunk, np.int8))
        scanner.at = 0
        scanner.comments.clear()
        scan(scanner)
        while scanner.at < len(chunk):
            end = chunk.index(b"\n", scanner.at)
            yield chunk[scanner.at : min(end, scanner.at + 200)].decode(errors="replace").strip()
            scanner.at = end
            scan(scanner)
        yield None


def not_a_literal(rest: str, limit: str = f"the limit of {MAX_VARIABLES:,}") -> str:
    word = (rest.split() or [rest])[0][:40]
    if re.fullmatch(r"[-+]?0*[1-9][0-9]*", word):
        return f"variable {word.lstrip('+-')} is above {limit}"
    return f"expected a whole number, found {quoted(word)}"


def read_dimacs(path: File | bytes, strict: bool = False, name: str | None = None) -> Formula:
    """Read a formula in the DIMACS CNF format, plain or compressed.

    Args:
        path: A file's path, `-` for standard input, an open file, or a file's bytes.
        strict: Raise an error for what would be a warning, such as a header that counts the clauses wrongly.
        name: What messages and stored runs call the formula, in place of the file's name.

    Returns:
        The formula. Its `warnings` say what was odd about the file.

    Raises:
        InputError: The file cannot be read, or is no plain CNF.

    Example:
        >>> formula = solver.read_dimacs("formula.cnf")
        >>> formula.name, formula.names[2]
        ('formula.cnf', 'a[0]')
    """
    if isinstance(path, bytes | bytearray | memoryview):
        path = io.BytesIO(path)
    reader = _Reader(name or display_name(path))
    chunks = read_chunks(path, reader.name)
    try:
        for rest in scan_file(chunks, reader.scanner):
            if len(reader.scanner.numbers) > MAX_LITERALS:
                raise reader.error(f"more than the limit of {MAX_LITERALS:,} literals and clauses")
            reader.keep_comments()
            if rest is not None and rest.startswith("%"):  # SATLIB's files end this way
                deque(chunks, maxlen=0)  # an archive's checksum comes last, and the % may be damage
                break
            if rest is not None:
                reader.read_header(rest)
    except MemoryError:
        raise reader.error("out of memory; the formula is too large for this machine") from None
    formula = reader.finish()
    if strict and formula.warnings:
        raise InputError(f"{formula.warnings[0]} Without --strict this is only a warning.")
    return formula


def is_dimacs(instance: object) -> bool:
    """Whether it is a path, an open file or a file's bytes."""
    return isinstance(instance, str | os.PathLike | bytes | bytearray | memoryview) or hasattr(instance, "read")


def as_formula(instance: Instance, strict: bool = False) -> Formula:
    """The one way in: from DIMACS, or from clauses, be they python-sat's, CNFgen's or plain lists.

    A formula that comes without a name is named by its hash.
    """
    if isinstance(instance, Formula):
        return instance
    given: Any = instance
    if not is_dimacs(given):
        formula = Formula.from_clauses(given)
    elif (formula := read_dimacs(given, strict)).name != UNNAMED:
        return formula
    return replace(formula, name=f"formula-{formula.hash[:8]}")


def formula_and_digest(instance: Instance, strict: bool = False) -> tuple[Formula, str]:
    """Read a formula, and hash the very bytes that were read. What is no file on a disk gets the formula's hash."""
    if not (isinstance(instance, str | os.PathLike) and os.fspath(instance) != "-" and os.path.isfile(instance)):  # noqa: PTH113
        formula = as_formula(instance, strict)
        return formula, formula.hash
    try:
        with Path(instance).open("rb") as file:
            digesting = _Digesting(file)
            return read_dimacs(digesting, strict, display_name(instance)), digesting.digest.hexdigest()
    except OSError as error:
        raise InputError(f"{display_name(instance)}: cannot read it: {error.strerror}.") from error


class _Digesting:
    def __init__(self, file: BinaryIO) -> None:
        self.file, self.digest = file, hashlib.sha256()

    def read(self, size: int) -> bytes:
        piece = self.file.read(size)
        self.digest.update(piece)
        return piece


def path_of(instance: Instance, formula: Formula) -> Path:
    """The file of an instance; for one that has none, its name."""
    return Path(instance if isinstance(instance, str | os.PathLike) else formula.name)


def refuse_to_replace(path: str | Path) -> None:
    """Refuse an output that would replace a formula. That is told by its header, under any name and compression."""
    if str(path) == "-" or not Path(path).is_file():
        return
    with suppress(InputError):
        start = next(read_chunks(path), b"")
        for kind, pattern in (("formula", rb"(?i)(\s*+c.*+)*+\s*+p\s+\w*cnf"), ("database", rb"(?s).{0,8}DUCK.\0")):
            if re.match(pattern, start):
                raise OptionError(
                    f"Writing to {path} would destroy the {kind} there. Name another file, or delete it first."
                )


class _Reader:
    def __init__(self, name: str) -> None:
        self.name = name
        self.scanner = Scanner()
        self.has_p_line = False
        self.header: tuple[int, int] | None = None  # its counts, which some generators leave out
        self.warnings: list[str] = []
        self.comments = io.BytesIO()

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(f"{self.name}, line {line or self.scanner.line}: {cause}.")

    def warn(self, cause: str) -> None:
        self.warnings.append(f"{self.name}: {cause}.")

    def keep_comments(self) -> None:
        """Keep the comments, which may hold names. Too many are no fault of the formula, so --strict allows them."""
        if self.comments.tell() <= MAX_COMMENT_BYTES:
            self.comments.write(self.scanner.comments.array.data)
            if self.comments.tell() > MAX_COMMENT_BYTES:
                log.warning(
                    "%s: names are read only from its first %d GiB of comments.", self.name, MAX_COMMENT_BYTES >> 30
                )
        self.scanner.comments.clear()

    def read_header(self, line: str) -> None:
        for pattern, cause in OTHER_FORMATS:
            if re.match(pattern, line):
                raise self.error(cause)
        if re.match(r"C(\s|$)", line):
            return
        if not re.match(r"p\s", line, re.IGNORECASE):
            self.refuse_maxsat_by_name()
            started = self.has_p_line or len(self.scanner.numbers)
            raise self.error(not_a_literal(line) + ("" if started else "; is this a DIMACS CNF file at all"))
        header = re.fullmatch(r"p\s+cnf(?:\s+([0-9]+)\s+([0-9]+))?(\s*c.*)?", line, re.IGNORECASE)
        if not header:
            raise self.error(f"the header should read 'p cnf VARIABLES CLAUSES', not {quoted(line, 60)}")
        if self.has_p_line or len(self.scanner.numbers):
            raise self.error("a header after another header or a clause; a file holds one formula, header first")
        self.has_p_line = True
        if header[1] is None:
            return
        self.header = int(header[1]), int(header[2])
        if self.header[0] > MAX_VARIABLES:
            raise self.error(f"{self.header[0]:,} variables are above the limit of {MAX_VARIABLES:,}")
        if self.header[1] > MAX_LITERALS:
            raise self.error(f"{self.header[1]:,} clauses are above the limit of {MAX_LITERALS:,} literals and clauses")

    def finish(self) -> Formula:
        c = self.scanner
        if not self.header and not len(c.numbers):
            raise InputError(f"{self.name}: holds no formula: there is no header and no clause.")
        self.refuse_maxsat_by_name()
        if c.open_size:
            self.close_last_clause()
        if self.header:
            self.compare_with(*self.header)
        elif not self.has_p_line and self.may_have_weights():
            self.refuse_weights()
            self.warn("no 'p cnf' header; read as CNF, though each clause begins with what could be a MaxSAT weight")
        else:
            self.warn("no 'p cnf' header; the variables and clauses were counted")
        variables = max(c.largest, self.header[0] if self.header else 0)
        literals = c.numbers.array
        literals.flags.writeable = False  # which spares a copy
        return Formula(variables, literals, Path(self.name).name, tuple(self.warnings), self.comments.getvalue())

    def refuse_maxsat_by_name(self) -> None:
        """Today's WCNF has no header. Without a hard clause it looks like CNF, with each weight as a first literal."""
        if not self.has_p_line and MAXSAT_NAME.fullmatch(self.name):
            raise InputError(f"{self.name}: {MAXSAT}. {IF_PLAIN}")

    def clause_starts(self) -> NDArray[np.intp]:
        ends = np.flatnonzero(self.scanner.numbers.array == 0)
        return np.concatenate(([0], ends[:-1] + 1))

    def may_have_weights(self) -> bool:
        """Whether there are several clauses, and each is a positive number followed by literals."""
        numbers, starts = self.scanner.numbers.array, self.clause_starts()
        return len(starts) > 1 and bool((numbers[starts] > 0).all() and numbers[starts + 1].all())

    def refuse_weights(self) -> None:
        """A first number that comes again in its clause is a weight, since no one writes a variable there twice."""
        numbers, starts = self.scanner.numbers.array, self.clause_starts()
        firsts = np.repeat(numbers[starts], np.diff(starts, append=len(numbers)))
        if np.count_nonzero(np.abs(numbers) == firsts) > len(starts):
            cause = "it has no header, and each clause begins with a weight"
            raise InputError(f"{self.name}: {cause}, so {MAXSAT}. {IF_PLAIN}")

    def close_last_clause(self) -> None:
        c = self.scanner
        declared = self.header[1] if self.header else c.zeros + 1
        if c.zeros == 0 and c.unended_lines > 1 and (declared > 1 or not self.header):
            raise self.error("no clause is ended; each clause ends with 0", c.last_line)
        if c.zeros + 1 < declared:
            due = f"after {c.zeros:,} of {declared:,} clauses"
            raise self.error(f"the file ends inside a clause, {due}; it is cut short, or a 0 is missing", c.last_line)
        self.warn(f"the last clause, on line {c.last_line}, has no closing 0")
        c.numbers.push(0)
        c.zeros += 1

    def compare_with(self, variables: int, clauses: int) -> None:
        c = self.scanner
        extra = c.zeros - clauses
        # The zeros past the declared clauses, with the one that ends the last of those.
        if 0 < extra <= c.empties and not c.numbers.array[-extra - 1 :].any():
            self.warn(f"ignored a lone 0 on line {c.last_line}, after all {clauses:,} declared clauses")
            c.numbers.size -= extra
        elif extra > 0:
            self.warn(f"the header declares {clauses:,} clauses, but there are {c.zeros:,}; all of them count")
        elif extra < 0:
            self.warn(f"the header declares {clauses:,} clauses, but there are {c.zeros:,}; the file may be cut short")
        if c.largest > variables:
            self.warn(f"the header declares {variables:,} variables, but variable {c.largest:,} occurs")
