"""Streams a proof from a file into a graph, and refuses one that is damaged or is of another formula."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path

import numpy as np

from solver.compiling.jit import prepare
from solver.errors import InputError
from solver.files.archives import CutShortError, display_name, read_blocks
from solver.files.formula import Formula
from solver.files.textfile import MAX_LINE_BYTES, whole_lines
from tracker.importing.proofs.applying import read_steps
from tracker.importing.proofs.checking import TAUTOLOGY, hash_formula
from tracker.importing.proofs.faults import describe_fault
from tracker.importing.proofs.formats import first_steps, is_binary, is_drat, is_formula, is_frat
from tracker.importing.proofs.graph import new_graph
from tracker.importing.proofs.steps import Fault, StepParser

BLOCK_BYTES = 2**20
MOST_CLAUSES = 2**31 - 2**24  # nodes have 32 bits, and one block adds fewer than 2^24
ADDITION_WITHOUT_HINTS = re.compile(rb"\s*a[^lf]*")  # in FRAT, and with no closing step after it


class ProofReader:
    """Reads a whole proof of a formula when it is constructed, or raises an `InputError`.

    Attributes:
        name: What messages call the file.
        graph: The proof's complete steps, up to its empty clause.
        refuted: The proof adds the empty clause, or the formula holds one itself.
        cut: The file breaks off before the proof has ended.
    """

    def __init__(self, path: str | Path, formula: Formula) -> None:
        self.name = display_name(path)
        self.graph = new_graph(formula)
        self.refuted = False
        self.cut = False
        self._formula = formula
        self._parser = StepParser()
        self._file_ended = False  # so that only a line without a line feed can still come
        # For FRAT, which lists its originals:
        self._formula_hashes = np.zeros(0, np.int64)  # of the formula's clauses, in order of value
        self._originals_checked = 0
        try:
            self._read_file(path)
        except CutShortError:
            self.cut = True
        self._judge_ending()

    def _read_file(self, path: str | Path) -> None:
        blocks = read_blocks(path, self.name, BLOCK_BYTES)
        first_block = next(blocks, b"")
        blocks = chain([first_block], blocks)
        self._parser.binary = is_binary(first_block)
        self._read_chunks(blocks if self._parser.binary else self._text_chunks(blocks))

    def _text_chunks(self, blocks: Iterator[bytes]) -> Iterator[bytes]:
        """Yield the blocks of a proof in text as chunks of whole lines, and an empty chunk at the end."""
        for chunk in whole_lines(self._noting_the_end(blocks), self.name):
            # In FRAT an addition that was cut just before its hints would pass for one without any.
            if self._file_ended and self._parser.frat and ADDITION_WITHOUT_HINTS.fullmatch(chunk):
                self.cut = True
            else:
                yield chunk
        self._parser.is_last_source = True
        yield b""  # the last addition may be waiting to see whether hints follow

    def _noting_the_end(self, blocks: Iterator[bytes]) -> Iterator[bytes]:
        yield from blocks
        self._file_ended = True

    def _read_chunks(self, chunks: Iterator[bytes]) -> None:
        """Apply all the steps to the graph. A step that a chunk leaves unfinished is read again with the next."""
        prepare([read_steps])
        knows_format = False
        unread = b""
        line = 1  # where `unread` starts,
        offset = 0  # and the same in bytes
        for chunk in chunks:
            source = unread + chunk
            if not knows_format:
                knows_format = self._detect_format(source)
            bytes_read = self._apply_steps(source)
            unread = source[bytes_read:]
            line += source.count(b"\n", 0, bytes_read)
            offset += bytes_read
            if self._parser.fault != Fault.NONE and not self._may_go_on(unread):
                place = f"byte {offset:,}" if self._parser.binary else f"line {line}"
                fault = describe_fault(self._parser, self.graph, self._formula, unread)
                raise InputError(f"{self.name}, {place}: {fault}")
            if len(self.graph.idx) > MOST_CLAUSES:
                raise InputError(f"{self.name}: more than the limit of {MOST_CLAUSES:,} clauses.")
            if self.graph.refuted:
                _skip_rest(chunks)
                return
        if unread:
            self.cut = True

    def _detect_format(self, start: bytes) -> bool:
        """Prepare for the proof's format, or refuse it. Return False if only comments have come so far."""
        binary = self._parser.binary
        steps = first_steps(start, binary)
        if steps is None:
            return False
        if is_formula(steps, binary):
            raise InputError(f"{self.name}: this is a formula. Give the proof to --lrat, and this to --instance.")
        if is_drat(steps, binary):
            advice = "Have the solver write LRAT or FRAT, as in cadical --lrat"
            raise InputError(f"{self.name}: this is a DRAT proof, which does not say what each step used. {advice}.")
        if is_frat(steps, binary):
            self._prepare_for_frat()
        return True

    def _prepare_for_frat(self) -> None:
        """Hash the formula's clauses, and start a new graph, whose originals will be those that the proof lists."""
        prepare([hash_formula])
        hash_formula(self.graph)
        self._formula_hashes = np.union1d(self.graph.original_hashes.array, [TAUTOLOGY])
        self.graph = new_graph(self._formula, lists_originals=True)
        self._parser.frat = True

    def _apply_steps(self, source: bytes) -> int:
        """Apply the steps in `source` up to a fault or the empty clause, and return how many bytes these took."""
        parser = self._parser
        parser.source.adopt(np.frombuffer(source, np.int8))
        parser.at = 0
        parser.fault = Fault.NONE
        read_steps(parser, self.graph)
        self._check_new_originals()
        return parser.at

    def _may_go_on(self, unread: bytes) -> bool:
        """Return whether the parser's fault is only that the step in `unread` needs the next chunk."""
        if self._parser.fault != Fault.UNFINISHED or len(unread) >= MAX_LINE_BYTES:
            return False
        if self._parser.binary or self._parser.frat:
            return True
        # Of LRAT in text, only the last line may be unfinished.
        _, _, later_lines = unread.partition(b"\n")
        return not later_lines.strip()

    def _check_new_originals(self) -> None:
        """Refuse a proof in FRAT if it has listed an original that is not among the formula's clauses."""
        hashes = self.graph.original_hashes.array[self._originals_checked :]
        places = np.searchsorted(self._formula_hashes, hashes)
        unknown = np.flatnonzero(self._formula_hashes.take(places, mode="clip") != hashes)
        if len(unknown):
            number = self._originals_checked + unknown[0] + 1
            raise self._other_formula_error(f"its original clause number {number:,} is not among that formula's")
        self._originals_checked += len(hashes)

    def _judge_ending(self) -> None:
        """Settle `refuted` and `cut`, and refuse a proof that turns out to be empty or to lack originals."""
        graph = self.graph
        self.refuted = graph.refuted or _has_empty_clause(self._formula)
        if not (len(graph.sizes) or self.refuted or graph.finalised):
            raise InputError(f"{self.name}: holds no complete step that adds a clause.")
        if self._parser.frat:
            self._check_no_original_is_missing()
            # A cut among the closing steps loses nothing. CryptoMiniSat leaves one after SAT.
            self.cut = not graph.finalised
        if self.refuted:
            self.cut = False

    def _check_no_original_is_missing(self) -> None:
        """Refuse a proof in FRAT that lacks some of the formula's clauses, though its solver had loaded them all.

        A solver that is refuted or stopped while it loads the formula lists only a part of it.
        """
        graph = self.graph
        began_to_search = graph.long_since_original > 1
        needed_no_search = graph.finalised and not self.refuted and not len(graph.sizes)
        listed = np.append(graph.original_hashes.array, TAUTOLOGY)
        missing = np.setdiff1d(self._formula_hashes, listed)
        if len(missing) and (began_to_search or needed_no_search):
            raise self._other_formula_error(f"it lacks {len(missing):,} of that formula's clauses")

    def _other_formula_error(self, cause: str) -> InputError:
        return InputError(f"{self.name}: this is no proof of {self._formula.name}: {cause}.")


def _skip_rest(chunks: Iterator[bytes]) -> None:
    """Read to the end of the file: a solver may still be writing to the pipe, and an archive's checksum comes last."""
    with suppress(CutShortError):
        for _ in chunks:
            pass


def _has_empty_clause(formula: Formula) -> bool:
    ends = np.flatnonzero(formula.literals == 0)
    sizes = np.diff(ends, prepend=-1) - 1
    return bool((sizes == 0).any())
