"""Stickiness: how often variables share a decision level.
Here are the choice of variables, the counts of their pairs, and how soon those settle."""
