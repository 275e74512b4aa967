"""What a query can need of a run, and what to tell the user of a run that lacks it.

A *need* has one of three forms: `TABLE` asks for rows in that table, `TABLE.COLUMN` for values in that column, and
`feature:NAME` for one of the user's own features.
"""

from queries.texts import literal

FEATURE_NEED = "feature:"  # in front of a name in lower case

# The value of `--measure` that fills a table or a column.
MEASURE_OF = {
    "data": "usefulness",
    "age_savings": "usefulness",
    "sticky_vars": "stickiness",
    "runs.sticky_by": "stickiness",
    "settling": "stickiness",
    "propagation_savings": "propagation",
    "probes": "quality",
    "activations": "activation",
    "proof_use": "proof",
    "clause_stickiness": "literals,stickiness",
    "data.cost": "work",
    "variable_profile": "profile",
}
# What a message calls the values of a column.
MEANING_OF = {
    "sticky_by": "counts of levels",
    "props": "savings",
    "bogoprops": "savings",
    "cost": "costs",
    "used": "uses",
    "glue": "glue",
    "birth_glue": "glue",
}


def table_and_column(need: str) -> tuple[str, str]:
    """Split a need that is no feature into its table and its column. The column is empty if it names none."""
    table, _, column = need.partition(".")
    return table, column


def select_runs_with(need: str) -> str:
    """Return a SELECT of the runs that meet a need."""
    if need.startswith(FEATURE_NEED):
        name = literal(need.removeprefix(FEATURE_NEED))
        return f"SELECT DISTINCT run_id FROM clause_features WHERE lower(name) = {name}"
    table, column = table_and_column(need)
    if column:
        return f"SELECT DISTINCT run_id FROM {table} WHERE {column} IS NOT NULL"
    return f"SELECT DISTINCT run_id FROM {table}"


def describe_lack(need: str, has_rows: bool) -> str:
    """Name what some runs lack, as in "rows in data". `has_rows` says that they have the table, but not the column."""
    if need.startswith(FEATURE_NEED):
        return f"the feature {need.removeprefix(FEATURE_NEED)!r}"
    table, column = table_and_column(need)
    if has_rows:
        return f"{MEANING_OF.get(column, 'values')} ({need})"
    return f"rows in {table}"


def advice_on_lack(need: str, has_rows: bool, has_proofs: bool) -> list[str]:
    """Return sentences on how to get what some runs lack. `has_proofs` says that some of them are imported proofs."""
    if need.startswith(FEATURE_NEED):
        return []
    table, _ = table_and_column(need)
    measure = MEASURE_OF.get(need) or MEASURE_OF.get(table)
    sentences = []
    if has_proofs and measure != "stickiness" and (has_rows or not measure):
        sentences.append("An imported proof has no glue and no savings: see `life-by-size` and `use-by-size`.")
    elif measure:
        sentences.append(f"They come from `track run --measure {measure}`.")
    if table == "age_savings":
        sentences.append("Imports have none, nor have runs that were stored before format 3: repeat those.")
    return sentences
