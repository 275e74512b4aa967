"""Glue Bumping as a heuristic of one's own. It makes the very search of the built-in `+gb`.

    track run FILE --heuristic examples/bumping.py:GlueBumping

After Chowdhury, Müller and You, "Exploiting Glue Clauses to Design Effective CDCL Branching Heuristics".
"""

from solver import Clause, Heuristic, PerVariable, Search


class GlueBumping(Heuristic):
    level: PerVariable  # how many glue clauses the variable has been in
    owed: PerVariable  # 1 if it has been in one since its last bump
    glue_clauses: int
    weight: float = 1.0

    def learnt(self, search: Search, clause: Clause) -> None:
        if clause.glue == 2:
            self.glue_clauses += 1
            for literal in clause.literals:
                self.level[abs(literal)] += 1
                self.owed[abs(literal)] = 1

    def unassigned(self, search: Search, variable: int) -> None:
        if self.owed[variable]:
            self.owed[variable] = 0
            share = self.level[variable] / self.glue_clauses
            search.bump(variable, search.score(variable) * share * self.weight)
