"""Puts the fault of a proof's step in words."""

from solver.files.formula import MAX_VARIABLES, Formula
from solver.files.textfile import quoted
from tracker.importing.proofs.graph import ProofGraph
from tracker.importing.proofs.steps import LARGEST_NUMBER, Fault, StepParser

CONVINCING_STEPS = 100  # a proof of another formula hardly gets this far
MOST_QUOTED_BYTES = 200


def describe_fault(parser: StepParser, graph: ProofGraph, formula: Formula, unread: bytes) -> str:
    """Return what the parser's fault is, and what it suggests about the file. `unread` starts with the faulty step."""
    if unsupported := _unsupported(parser, graph, formula):
        return f"{unsupported}."
    return f"{_symptom(parser, graph, formula, unread)}. {_diagnosis(parser, graph, formula)}."


def _unsupported(parser: StepParser, graph: ProofGraph, formula: Formula) -> str | None:
    """Return the fault in words if it is one that a sound proof may have, which we cannot read. Else return None."""
    largest = LARGEST_NUMBER // 2 if parser.binary else LARGEST_NUMBER
    texts = {
        Fault.LARGE_VARIABLE: f"variable {graph.culprit} is above the limit of {MAX_VARIABLES:,}",
        Fault.LARGE_NUMBER: f"a number is above the limit of {largest:,}",
        Fault.NOT_CNF: f"the proof starts from an XOR or BNN constraint, but {formula.name} has only clauses",
        Fault.BINARY_XOR: "XOR steps are read only in text. Have the solver write its proof as text",
    }
    return texts.get(parser.fault)


def _symptom(parser: StepParser, graph: ProofGraph, formula: Formula, unread: bytes) -> str:
    """Return what is wrong with the step."""
    quote = ""
    if not parser.binary:
        line, _, _ = unread[:MOST_QUOTED_BYTES].partition(b"\n")
        quote = ": " + quoted(line.decode(errors="replace"))
    format_name = "FRAT" if parser.frat else "LRAT"
    texts = {
        Fault.UNFINISHED: f"a step lacks its closing 0{quote}",
        Fault.MALFORMED: f"this is no step of {format_name}{quote}",
        Fault.UNKNOWN_CLAUSE: f"clause {graph.culprit} is named, but does not exist or was deleted",
        Fault.TAKEN_NUMBER: f"clause {graph.culprit} exists already",
        Fault.NOT_IMPLIED: f"clause {graph.culprit} does not follow from its hints",
        Fault.FEWER_CLAUSES: f"the search begins after fewer than the formula's {formula.clauses:,} clauses",
    }
    return texts[parser.fault]


def _diagnosis(parser: StepParser, graph: ProofGraph, formula: Formula) -> str:
    """Return the likely reason for the fault: a damaged file, or a proof of another formula."""
    # FRAT lists its formula, and that has been checked. A fault of syntax has nothing to do with the formula.
    if parser.frat or parser.fault in (Fault.UNFINISHED, Fault.MALFORMED):
        return "The file is damaged" if len(graph.idx) else "The file is damaged, or is no LRAT or FRAT proof"
    if len(graph.sizes) < CONVINCING_STEPS or parser.fault == Fault.FEWER_CLAUSES:
        return f"This is no proof of {formula.name}, with its clauses in that order"
    return f"The file is damaged, or its formula differs a little from {formula.name}"
