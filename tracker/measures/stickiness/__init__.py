"""Stickiness: how often variables share a decision level.
`levels` is the measure that counts all pairs of a few watched variables; `partners` searches the whole formula."""
