"""Imports other solvers' proofs, in LRAT or FRAT. `reader` streams a file: `steps` parses each step, and `applying`
checks it and adds it to the `graph`. Then `rounds` makes the rows, and `importer` stores them."""
