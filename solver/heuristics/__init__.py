"""The choices of the search: what to decide, when to restart, which clauses to keep.
A file holds one of them, mostly as a question and an action that `search.py` calls."""
