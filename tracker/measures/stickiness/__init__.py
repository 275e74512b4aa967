"""Stickiness: how often variables share a decision level.
Here are the watched variables, their pairs and how soon those settle; and the partners in the whole formula."""
