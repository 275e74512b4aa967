"""Reads what other programs wrote into the database: proofs, traces, dumps, names, and other databases.
Each importer checks its input before it stores anything, and new runs are stored whole."""
