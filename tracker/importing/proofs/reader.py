"""Reads a proof from a file: tells its format, streams it into a graph, and names what is wrong with it."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path

import numpy as np

from solver.compiling.jit import prepare
from solver.errors import InputError
from solver.files.archives import CutShortError, display_name, read_blocks
from solver.files.formula import MAX_VARIABLES, Formula
from solver.files.textfile import MAX_LINE_BYTES, quoted, whole_lines
from tracker.importing.proofs.graph import TAUTOLOGY, Graph, hash_formula, read_steps
from tracker.importing.proofs.steps import LARGEST_NUMBER, Fault, Step

BLOCK_BYTES, PEEK_BYTES = 2**20, 2**16
MOST_CLAUSES = 2**31 - 2**24  # a block adds fewer than the difference
CONVINCING_STEPS = 100  # a proof of another formula hardly gets this far
BINARY_COMMENTS = re.compile(rb"(c[^\0]*\0)*")
DRAT = "a DRAT proof, which does not say what each step used. Have the solver write LRAT or FRAT, as in cadical --lrat"


def new_graph(formula: Formula, lists_originals: bool = False) -> Graph:
    g = Graph()
    g.variables, g.most_variables = formula.variables, MAX_VARIABLES
    g.numbering.slots.fill(2**10, 0)
    g.starts.push(0)
    g.parent_starts.push(0)
    g.is_false.fill(2 * formula.variables + 2, 0)
    if not lists_originals:
        g.formula.adopt(formula.literals)
    return g


def is_binary(start: bytes) -> bool:
    """Text in UTF-16 has zero bytes too, but every other one."""
    if re.match(rb".\0.?\0", start, re.DOTALL):
        return False
    start = start.replace("\N{NO-BREAK SPACE}".encode(), b" ")
    steps = BINARY_COMMENTS.sub(b"", start, count=1)
    return bool(re.match(rb"[adofrt]([\t -~]*[^\t\r\n -~]|.{0,255}\0)", steps, re.DOTALL))


class ProofReader:
    def __init__(self, path: str | Path, formula: Formula) -> None:
        self.name, self.formula = display_name(path), formula
        self.step, self.graph = Step(), new_graph(formula)
        self.cut = False
        self.refuted = False  # by the proof's empty clause, or by one that the formula holds itself
        self._ended = False  # the file has, so that only a line without a line feed can still come
        self._known_hashes = np.zeros(0, np.int64)
        self._listed = 0  # originals of FRAT that were found in the formula
        blocks = read_blocks(path, self.name, BLOCK_BYTES)
        try:
            start = next(blocks, b"")
            self.step.binary = is_binary(start[:PEEK_BYTES])
            blocks = chain([start], blocks)
            self._read(blocks if self.step.binary else self._lines(blocks))
        except CutShortError:
            self.cut = True
        self._finish()

    def _lines(self, blocks: Iterator[bytes]) -> Iterator[bytes]:
        for chunk in whole_lines(chain(blocks, self._mark_end()), self.name):
            # In FRAT an addition that was cut just before its hints would pass for one without any.
            if self._ended and self.step.frat and re.fullmatch(rb"\s*a[^lf]*", chunk):
                self.cut = True
            else:
                yield chunk
        self.step.ended = True
        yield b""  # the last addition may be waiting to see whether hints follow

    def _mark_end(self) -> Iterator[bytes]:
        self._ended = True
        yield from ()

    def _read(self, chunks: Iterator[bytes]) -> None:
        p, g = self.step, self.graph
        prepare([read_steps])
        line, rest, offset, begun = 1, b"", 0, False
        for chunk in chunks:
            source = rest + chunk
            if not begun and (begun := self._begin(source)):
                g = self.graph
            p.source.adopt(np.frombuffer(source, np.int8))
            p.at, p.fault = 0, Fault.NONE
            read_steps(p, g)
            self._check_originals()
            rest = source[p.at :]
            line, offset = line + source.count(b"\n", 0, p.at), offset + p.at
            # Of LRAT in text, only the last line may be unfinished.
            may_go_on = p.binary or p.frat or not rest.partition(b"\n")[2].strip()
            if p.fault and not (p.fault == Fault.UNFINISHED and may_go_on and len(rest) < MAX_LINE_BYTES):
                raise self._error(f"byte {offset:,}" if p.binary else f"line {line}", rest)
            if len(g.idx) > MOST_CLAUSES:
                raise InputError(f"{self.name}: more than the limit of {MOST_CLAUSES:,} clauses.")
            if g.refuted:
                with suppress(CutShortError):
                    for _ in chunks:  # a solver may still be writing to the pipe, and a checksum comes last
                        pass
                return
        self.cut |= bool(rest)

    def _begin(self, source: bytes) -> bool:
        """Tell the format, unless only comments have come so far."""
        if self.step.binary:
            first = BINARY_COMMENTS.sub(b"", source, count=1)[:PEEK_BYTES]
            drat = {b"a"} <= {record[:1] for record in first.split(b"\0")[:-1]} <= {b"a", b"d"}
        else:
            if not (found := re.search(rb"^[ \t]*([^csv\s])", source, re.MULTILINE)):
                return False
            first = source[found.start(1) :][:PEEK_BYTES]
            # LRAT's first line looks like DRAT's if it is cut after the literals, but then it is the only one.
            drat = bool(re.match(rb"(d[ \t]+)?(-?[1-9]\d*[ \t]+)*0[ \t]*\n", first))
            if re.match(rb"p\s", first):
                raise InputError(f"{self.name}: this is a formula. Give the proof to --lrat, and this to --instance.")
        if drat:
            raise InputError(f"{self.name}: this is {DRAT}.")
        if first[:1] in ((b"o", b"t") if self.step.binary else (b"o", b"a", b"f", b"t")):
            prepare([hash_formula])
            hash_formula(self.graph)
            self._known_hashes = np.union1d(self.graph.original_hashes.array, [TAUTOLOGY])
            self.step.frat, self.graph = True, new_graph(self.formula, lists_originals=True)
        return True

    def _check_originals(self) -> None:
        hashes, known = self.graph.original_hashes.array[self._listed :], self._known_hashes
        strange = np.flatnonzero(known.take(np.searchsorted(known, hashes), mode="clip") != hashes)
        if len(strange):
            cause = f"its original clause number {self._listed + strange[0] + 1:,} is not among that formula's"
            raise InputError(f"{self.name}: this is no proof of {self.formula.name}: {cause}.")
        self._listed += len(hashes)

    def _finish(self) -> None:
        g = self.graph
        self.refuted = bool(g.refuted) or _has_empty_clause(self.formula)
        if not (len(g.sizes) or self.refuted or g.finalised):
            raise InputError(f"{self.name}: holds no complete step that adds a clause.")
        if self.step.frat:
            missing = np.setdiff1d(self._known_hashes, np.append(g.original_hashes.array, TAUTOLOGY))
            # A solver that is refuted or stopped while it loads the formula lists only a part of it.
            loaded = g.since_original > 1 or (g.finalised and not self.refuted and not len(g.sizes))
            if len(missing) and loaded:
                cause = f"it lacks {len(missing):,} of that formula's clauses"
                raise InputError(f"{self.name}: this is no proof of {self.formula.name}: {cause}.")
            self.cut = (
                not g.finalised
            )  # a cut among the closing steps loses nothing; CryptoMiniSat leaves one after SAT
        self.cut &= not self.refuted

    def _error(self, place: str, rest: bytes) -> InputError:
        p, g = self.step, self.graph
        found = "" if p.binary else ": " + quoted(rest[:200].partition(b"\n")[0].decode(errors="replace"))
        largest = LARGEST_NUMBER // 2 if p.binary else LARGEST_NUMBER
        beyond_us = {
            Fault.LARGE_VARIABLE: f"variable {g.culprit} is above the limit of {MAX_VARIABLES:,}",
            Fault.LARGE_NUMBER: f"a number is above the limit of {largest:,}",
            Fault.NOT_CNF: f"the proof starts from an XOR or BNN constraint, but {self.formula.name} has only clauses",
            Fault.BINARY_XOR: "XOR steps are read only in text. Have the solver write its proof as text",
        }
        if p.fault in beyond_us:
            return InputError(f"{self.name}, {place}: {beyond_us[p.fault]}.")
        cause = {
            Fault.UNFINISHED: f"a step lacks its closing 0{found}",
            Fault.MALFORMED: f"this is no step of {'FRAT' if p.frat else 'LRAT'}{found}",
            Fault.UNKNOWN_CLAUSE: f"clause {g.culprit} is named, but does not exist or was deleted",
            Fault.TAKEN_NUMBER: f"clause {g.culprit} exists already",
            Fault.NOT_IMPLIED: f"clause {g.culprit} does not follow from its hints",
            Fault.FEWER_CLAUSES: f"the search begins after fewer than the formula's {self.formula.clauses:,} clauses",
        }[p.fault]
        if p.frat or p.fault <= Fault.MALFORMED:
            verdict = "The file is damaged" if len(g.idx) else "The file is damaged, or is no LRAT or FRAT proof"
        elif len(g.sizes) < CONVINCING_STEPS or p.fault == Fault.FEWER_CLAUSES:
            verdict = f"This is no proof of {self.formula.name}, with its clauses in that order"
        else:
            verdict = f"The file is damaged, or its formula differs a little from {self.formula.name}"
        return InputError(f"{self.name}, {place}: {cause}. {verdict}.")


def _has_empty_clause(formula: Formula) -> bool:
    ends = np.flatnonzero(formula.literals == 0)
    return bool((np.diff(ends, prepend=-1) == 1).any())
