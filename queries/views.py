"""The views that every database holds, with the comments that are stored in it and shown to users."""

from typing import NamedTuple

from queries.schema import RUN_ID, RUN_TABLES, metadata
from queries.solvers import MARK_LENGTH


class View(NamedTuple):
    """A view, in the pieces from which `create_views` makes its SELECT and its comments."""

    comment: str
    source: str  # all that follows FROM
    columns: dict[str, tuple[str, str]]  # each column's expression and comment


def ratio(numerator: str, denominator: str, comment: str) -> tuple[str, str]:
    """Declare a column that divides one expression by another. It is NULL where the denominator is 0."""
    return f"{numerator} / nullif({denominator}, 0)", comment


def copied(table: str, *names: str) -> dict[str, tuple[str, str]]:
    """Declare columns that a view takes from a table as they are, with their comments."""
    columns = metadata.tables[table].columns
    return {name: (f"{table}.{name}", columns[name].comment or "") for name in names}


# Pieces of the view `run_groups`.

# Solvers that share a name get the start of their hash as a mark, or all of it if even that start is shared.
NAMESAKES = "count(DISTINCT solver_hash) OVER (PARTITION BY solver, corrected_since{}) > 1"
MARK = f"solver_hash[:{MARK_LENGTH}]"
SOLVER = f"""solver
    || if({NAMESAKES.format("")}, ' #' || if({NAMESAKES.format(f", {MARK}")}, solver_hash, {MARK}), '')
    || if(starts_since > 0, ' (earlier start ' || starts_since || ')', '')
    || if(corrected_since, ' (0.1.0)', '')"""
# What a heuristic's start fills differs between formulas. If it differs on one formula, the latest keeps the name.
EARLIER_STARTS = """
    SELECT unnest(list(run_id)) AS run_id,
           rank() OVER (PARTITION BY solver_hash, instance, instance_hash ORDER BY max(run_id) DESC) - 1
               AS starts_since
    FROM runs WHERE start_hash IS NOT NULL GROUP BY solver_hash, instance, instance_hash, start_hash"""
FORMULA = "coalesce(instance_hash, concat_ws('/', runs.family, instance))"
KNOWN_FROM_GBD = """
    SELECT instance_hash, min(gbd.family) AS known_family, min(gbd.answer) AS known_answer
    FROM runs JOIN gbd USING (gbd_hash) GROUP BY instance_hash"""

# Pieces of the views `rounds`, `clause_rounds` and `clause_rounds_slim`.

# Clauses are numbered in order of birth. An import does not say how many had been learnt, but its rows show it.
LEARNT_BY_ROUND = """
    SELECT run_id, cleanno, learnt_clauses AS learnt FROM cleanings WHERE learnt_clauses IS NOT NULL
    UNION ALL
    SELECT run_id, cleanno, max(idx) + 1 FROM data
    SEMI JOIN (FROM runs ANTI JOIN (FROM cleanings WHERE learnt_clauses IS NOT NULL) USING (run_id)) USING (run_id)
    GROUP BY run_id, cleanno"""
SIZES_AND_GLUES = ("size", "glue", "start_size", "start_glue")  # the columns of `data` that the views rename
COUNTERS = [column.name for column in metadata.tables["data"].columns if column.name not in SIZES_AND_GLUES]
ROWS_IN_ROUNDS = "data JOIN (FROM rounds JOIN run_groups USING (run_id)) USING (run_id, cleanno)"
NO_UNITS = "WHERE coalesce(start_size, data.size) >= 2"
# The columns that describe a clause in one round.
OF_A_ROUND = {
    "glue": ("coalesce(start_glue, data.glue)", "Glue at the round's start; in a dump, at its end"),
    "size": ("coalesce(start_size, data.size)", "Literals at the round's start"),
    "newborn": ("data.idx >= first_idx", "It was born in this round, so no cleaning has yet judged it"),
    **copied("data", *COUNTERS),
    "end_glue": ("data.glue", "Glue at the round's end, which use has lowered"),
    "end_size": ("data.size", "Literals at the round's end"),
    **{name: (name, f"As in rounds.{name}") for name in ("mode", "last_complete", "weight")},
    **{name: (name, f"As in run_groups.{name}") for name in ("instance", "family", "solver")},
}
# The columns that need the table `clauses` too.
OF_A_BIRTH = {
    "age": ("if(newborn, 0, began - born)", "Conflicts from its birth to the round's start; 0 if newborn"),
    "birth_glue": ("birth_glue", "Glue at birth"),
    "birth_size": ("birth_size", "Literals at birth"),
}

# A piece of the view `glue_stats`. A run of release 0.1.0 did not count the variables in use.
USED_VARIABLES = "coalesce(used_variables, variables)"

# Pieces of the view `user_code`.

# Each entry of `runs.user_code` gives a row for its own text, and one for each of its modules.
ENTRIES = "SELECT run_id, keep_by, heuristic, heuristic_modules, unnest(user_code::JSON[]) AS entry FROM runs"
MODULES = "if((entry ->> 'role') = 'heuristic', heuristic_modules::JSON, entry -> 'modules')"
TEXTS = f"(SELECT *, unnest([entry] || coalesce(json_extract({MODULES}, '$.*'), [])) AS part FROM ({ENTRIES}))"
TEXT = "CASE part ->> 'role' WHEN 'rule' THEN keep_by WHEN 'heuristic' THEN heuristic ELSE part ->> 'source' END"

VIEWS = {
    "user_code": View(
        "One row per file behind a run's own features, keep rule and heuristic",
        TEXTS,
        {
            "run_id": ("run_id", RUN_ID),
            "role": ("entry ->> 'role'", "feature, rule or heuristic"),
            "name": ("entry ->> 'name'", "The function or the class; NULL for a rule in SQL"),
            "digest": ("entry ->> 'digest'", "Hash of its code, modules and values; NULL if no hash was stored"),
            "file": ("part ->> 'file'", "Its own file, or that of a module which it imports"),
            "text": (TEXT, "That file's text; NULL for a feature in a run of format 3 or before"),
        },
    ),
    "variable_names": View(
        "One row per run and named variable. Any other variable is in the group (unnamed)",
        "runs JOIN formula_names USING (instance_hash) JOIN name_sets ON name_sets.name_set = formula_names.name_set",
        {
            "run_id": ("run_id", RUN_ID),
            **copied("name_sets", "variable", "name"),
            "var_group": (
                "coalesce(var_group, regexp_replace(name, '[0-9]+', '#', 'g'))",
                "The group from the user's table, or else the name with # for each run of digits",
            ),
        },
    ),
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
    "run_groups": View(
        "One row per run: the names under which figures group it",
        f"runs LEFT JOIN ({KNOWN_FROM_GBD}) USING (instance_hash) LEFT JOIN ({EARLIER_STARTS}) USING (run_id)",
        {
            **copied("runs", "run_id", "instance"),
            "solver": (SOLVER, "runs.solver, with a mark where two solvers share that name"),
            "formula": (FORMULA, "The same for all copies of a formula: its hash, or its name if it has none"),
            "family": (
                f"coalesce(min(coalesce(known_family, runs.family)) OVER (PARTITION BY {FORMULA}), {FORMULA})",
                "GBD's family, or else the folder's name. All copies of a formula get the same one",
            ),
            "own_family": ("coalesce(known_family, runs.family)", "The family of this very copy"),
            "known_answer": ("known_answer", "SAT or UNSAT, where an import of GBD gave it"),
        },
    ),
    "rounds": View(
        "One row per round: where it began, and what it counts for",
        f"""({LEARNT_BY_ROUND}) LEFT JOIN cleanings USING (run_id, cleanno)
            WINDOW earlier AS (PARTITION BY run_id ORDER BY cleanno
                               ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)""",
        {
            "run_id": ("run_id", RUN_ID),
            "cleanno": ("cleanno", "The round: 0, 1, 2..."),
            **copied("cleanings", "mode"),
            "began": ("lag(conflicts, 1, 0) OVER earlier", "Conflicts before the round"),
            "first_idx": ("coalesce(max(learnt) OVER earlier, 0)", "Clauses from this idx on were not yet born"),
            "last_complete": (
                "cleanno = max(if(partial, NULL, cleanno)) OVER (PARTITION BY run_id)",
                "It is the last round that a cleaning ended",
            ),
            "weight": (
                "if(partial, least(1, (conflicts - began) / nullif(began - lag(conflicts, 2, 0) OVER earlier, 0)), 1)",
                "1; but a last round that was cut short counts for its length over that of the round before",
            ),
        },
    ),
    "clause_rounds": View(
        "One row per learnt clause and round, without learnt units. Glue and size are those at the round's start",
        f"{ROWS_IN_ROUNDS} LEFT JOIN clauses USING (run_id, idx) {NO_UNITS}",
        OF_A_ROUND | OF_A_BIRTH,
    ),
    # DuckDB makes a view's join even for a query that reads none of its columns.
    "clause_rounds_slim": View(
        "As clause_rounds, without age, birth_glue and birth_size. It is several times as fast",
        f"{ROWS_IN_ROUNDS} {NO_UNITS}",
        OF_A_ROUND,
    ),
}

RELATIONS = [*RUN_TABLES, *VIEWS]  # the tables and views whose rows belong to runs
