"""Formulas and the files that hold them: DIMACS, compressed text, and the lines of a DRAT proof.
Of the other folders it imports only `compiling`."""
