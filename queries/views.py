"""The views that every database holds."""

from typing import NamedTuple

from queries.schema import RUN_ID, RUN_TABLES


class View(NamedTuple):
    comment: str
    source: str
    columns: dict[str, tuple[str, str]]  # expression and comment


def ratio(top: str, bottom: str, comment: str) -> tuple[str, str]:
    return f"{top} / nullif({bottom}, 0)", comment


USED_VARIABLES = "coalesce(used_variables, variables)"
VIEWS = {
    "stickiness": View(
        "One row per watched pair x < y that shared a decision level",
        "sticky_pairs p JOIN sticky_vars a ON a.run_id = p.run_id AND a.x = p.x"
        " JOIN sticky_vars b ON b.run_id = p.run_id AND b.x = p.y",
        {
            "run_id": ("p.run_id", RUN_ID),
            "x": ("p.x", "The lower DIMACS number"),
            "y": ("p.y", "The higher DIMACS number"),
            "n_x": ("a.n", "Decision levels that held x"),
            "n_y": ("b.n", "Decision levels that held y"),
            "n_xy": ("p.n_xy", "Decision levels that held both"),
            "stick": ("p.n_xy / (a.n + b.n - p.n_xy)", "n_xy / (n_x + n_y - n_xy)"),
        },
    ),
    "glue_stats": View(
        "One row per run: the ratios of Chowdhury, Müller and You",
        "runs WHERE glue_decisions IS NOT NULL",
        {
            "run_id": ("run_id", RUN_ID),
            "glue_lr": ratio("glue_conflicts", "glue_decisions", "LR: conflicts per glue decision"),
            "nonglue_lr": ratio("nonglue_conflicts", "nonglue_decisions", "Conflicts per nonglue decision"),
            "glue_albd": ratio("glue_lbd_sum", "glue_learnt", "aLBD: mean glue learnt after glue decisions"),
            "nonglue_albd": ratio("nonglue_lbd_sum", "nonglue_learnt", "Mean glue learnt after nonglue decisions"),
            "gf": ratio("glue_variables", USED_VARIABLES, "GF: share of the variables in use that are glue variables"),
            "glue_share": ratio("glue_decisions", "decisions", "Share of decisions that are glue decisions"),
            "glr": ratio("conflicts", "decisions", "GLR: conflicts per decision"),
            "albd": ratio("glue_sum", "learnt_clauses", "Mean glue at birth"),
            "g2l": ratio("glue_clauses", "learnt_clauses", "G2L: share of learnt clauses that are glue clauses"),
        },
    ),
}

RELATIONS = [*RUN_TABLES, *VIEWS]
