"""A user's own heuristic: its base class, what it sees of the search, and how its methods are compiled and called.
The search's side of those calls is `solver/heuristics/own.py`."""
