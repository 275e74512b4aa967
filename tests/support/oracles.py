"""Outside judges."""

from itertools import product

import dratify
from pysat.solvers import Solver as Outside

from tests.support.formulas import dimacs


def satisfiable(clauses, assumptions=()):
    clauses = list(clauses)
    if [] in clauses:
        return False
    with Outside("minisat22", bootstrap_with=clauses) as outside:
        return outside.solve(assumptions=list(assumptions))


def brute_force(clauses, variables):
    models = product(*((v, -v) for v in range(1, variables + 1)))
    return any(all(set(clause) & set(model) for clause in clauses) for model in models)


def check_proof(formula, text):
    """Every step must follow by unit propagation."""
    result = dratify.check_proof(dratify.parse_dimacs(dimacs(formula)), text, check_rat=False)
    assert result.ok, result.report()


def check_answer(formula, result, proof=None):
    assert result.status == ("SAT" if satisfiable(formula) else "UNSAT")
    if result.status == "SAT":
        model = set(result.model)
        assert [abs(literal) for literal in result.model] == list(range(1, formula.variables + 1))
        assert all(model.intersection(clause) for clause in formula)
    elif proof:
        check_proof(formula, proof.read_text())
