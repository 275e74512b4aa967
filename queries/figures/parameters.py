"""The parameters that figures of several topics share. Each constant is a dict, so that `|` combines them."""

from queries.figures.declaration import Parameter

SOLVERS = {
    "solvers": Parameter(
        ("pooled", "apart"), "one figure for all solvers, or one each; imports and corrected rules always stay apart"
    )
}
COUNTER = {"counter": Parameter(("props", "bogoprops", "decisions"), "the kind of work saved")}
BANDS = {
    "bands": Parameter(
        ("false", "true", "doubling"), "pool values into bands that start at 2, 3, 4, 6, 8, 12..., or 2, 3, 4, 8, 16..."
    )
}


def limit(things: str) -> dict[str, Parameter]:
    """Return the parameter `limit`, for a figure that lists the first few of these things."""
    return {"limit": Parameter(("20",), f"how many {things}", int)}
