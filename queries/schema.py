"""The tables of a database, with the comments that are stored in it and shown to users.

A change here needs a step in `storage/migrations.py`: see docs/architecture.md.

No large table has a key: in DuckDB one makes inserts several times slower, and foreign keys would keep a run and its
rows from being deleted together.
"""

from typing import Any

from sqlalchemy import BigInteger as Long
from sqlalchemy import Boolean, Column, DateTime, Double, Float, Integer, MetaData, String, Table

FORMAT_VERSION = 4
metadata = MetaData()

# Columns that many tables have. A column is given as its type and its comment.
RUN_ID = "The run: 1, 2, 3... A number is never used twice"
IDX = Long, "The learnt clause: 0, 1, 2... in order of birth"
CLEANNO = Integer, "The round: 0, 1, 2... Each but the last ends with a cleaning"


def table(name: str, comment: str, /, **columns: tuple[Any, str]) -> Table:
    """Declare a table whose rows belong to runs. Its first column is `run_id`, and the given ones follow."""
    declared = Table(name, metadata, Column("run_id", Integer, comment=RUN_ID), comment=comment)
    for column, (sql_type, column_comment) in columns.items():
        declared.append_column(Column(column, sql_type, comment=column_comment))
    return declared


# The counts that `runs` has for a whole run, and `cleanings` for the end of each round.
SEARCH_COUNTS = {
    "conflicts": (Long, "Conflicts so far"),
    "decisions": (Long, "Decisions so far"),
    "propagations": (Long, "Literals taken from the propagation queue so far"),
    "bogoprops": (Long, "Work so far: 1 per watch visited, plus 5 per clause opened"),
    "learnt_clauses": (Long, "Clauses learnt so far, units too"),
    "glue_sum": (Long, "Sum of their glues at birth"),
    "glue_clauses": (Long, "Those of them with glue 2 at birth"),
    "glue_variables": (Long, "Variables that have been in such a glue clause"),
    "glue_decisions": (Long, "Decisions on what was then a glue variable"),
    "glue_conflicts": (Long, "Conflicts whose latest decision was a glue decision"),
    "glue_learnt": (Long, "Clauses learnt from those conflicts"),
    "glue_lbd_sum": (Long, "Sum of the glues of those clauses"),
    "nonglue_decisions": (Long, "All other decisions"),
    "nonglue_conflicts": (Long, "Conflicts whose latest decision was a nonglue decision"),
    "nonglue_learnt": (Long, "Clauses learnt from those conflicts"),
    "nonglue_lbd_sum": (Long, "Sum of the glues of those clauses"),
}

# Unlike the counts above, these include vivification and preprocessing. They are NULL in a run of format 1 or 2.
EFFORT_COUNTS = {
    "effort": (Long, "The solver's own time so far, estimated from the counts that follow; 10^9 is about a second"),
    "literals_propagated": (Long, "Literals propagated, in the search and in vivification"),
    "cache_strain": (Long, "For each of those literals, 4 per doubling of the clauses' memory beyond 512 KiB"),
    "watches_visited": (Long, "Watches visited for those literals"),
    "watches_moved": (Long, "Those of them that moved to another literal"),
    "literals_analysed": (Long, "Literals of the clauses that conflict analysis resolved"),
    "reasons_read": (Long, "Long reasons read to minimise new clauses"),
    "variables_followed": (Long, "Assignments that LRB, Dist or premises looked at"),
    "collections": (Long, "Garbage collections: one after each cleaning or simplification"),
    "watches_collected": (Long, "Places in the watch lists at those collections"),
    "clauses_ranked": (Long, "Learnt clauses at cleanings"),
    "literals_sorted": (Long, "Literals read to line up clauses for vivification by tiers"),
    "probing_work": (Long, "Bogoprops of probing, in preprocessing"),
    "elimination_work": (Long, "Literals read by subsumption and elimination, in preprocessing"),
}

table(
    "gluetrack_format",
    "One row: the format of this file, and in run_id the last number given to a run",
    version=(Integer, "The format version"),
)

runs = table(
    "runs",
    "One row per run",
    instance=(String, "The formula's file name"),
    instance_hash=(String, "Hash of the variable count and the clauses in order"),
    family=(String, "The name of the file's folder"),
    variables=(Long, "Variables of the formula"),
    original_clauses=(Long, "Clauses of the formula"),
    solver=(String, "The preset and any settings: the name under which runs are compared"),
    preset=(String, "The preset"),
    settings=(String, "The options that differ from the preset, as name=value"),
    options=(String, "Every option, as JSON"),
    seed=(Long, "The seed; 0 is the solver's plain order"),
    shuffle=(Long, "The seed with which the formula was permuted; 0 if it was not"),
    label=(String, "The user's own text"),
    source=(String, "run, or for an import: dump, levels or proof"),
    status=(String, "SAT, UNSAT, UNKNOWN, INTERRUPTED or FAILED"),
    reason=(String, "Why the run ended without an answer"),
    warnings=(String, "Warnings on the input, one per line"),
    measures=(String, "The measures taken, with commas; none if there were none"),
    max_conflicts=(Long, "The limit on conflicts"),
    time_limit=(Double, "The limit on solving time, in seconds"),
    **SEARCH_COUNTS,
    search_hash=(String, "Hash of every decision and learnt clause in order; equal hashes mean the same search"),
    solve_seconds=(Double, "Wall time from the first propagation until the last row was spooled"),
    levels=(Long, "Decision levels counted for stickiness"),
    sticky_vars=(Long, "Variables watched for stickiness"),
    sticky_by=(String, "variable or literal"),
    sticky_coverage=(String, "all variables, a sample, the user's list, the named ones, or a named sample"),
    sticky_key=(String, "Hash of what was watched; equal keys can be compared"),
    propagation_rate=(Double, "Probability with which a propagation by a learnt clause was measured"),
    activation_rate=(Double, "Probability with which a new clause's activation number was measured"),
    version=(String, "The version of gluetrack"),
    started=(DateTime, "When the run began, in UTC"),
    command=(String, "A command that repeats the run"),
    run_key=(String, "A random name that keeps the run from being stored twice"),
    job_key=(String, "Hash of the file and the settings, by which a sweep knows what is done"),
    keep_by=(String, "The text of the keep rule; NULL under the preset's own cleaning"),
    features=(String, "The names of the user's own features, with commas"),
    input_cost=(Long, "Bogoprops spent on the input's clauses; with data.cost, all of the run's"),
    clause_rate=(Double, "Share of the learnt clauses that have rows; NULL means all"),
    gbd_hash=(String, "The formula's hash in the Global Benchmark Database"),
    used_variables=(Long, "Variables that occur in a clause; NULL in a run of release 0.1.0"),
    search_code=(String, "Hash of the search's own code; NULL in an import and in a run of format 1 or 2"),
    max_effort=(Double, "The limit on effort"),
    **EFFORT_COUNTS,
    heuristic=(String, "The text of the user's own heuristic; NULL without one"),
    heuristic_modules=(String, "The user's modules that this text imports, as JSON"),
    heuristic_hash=(String, "Hash of the heuristic's code, and of the globals that it reads"),
    start_hash=(String, "Hash of what the heuristic's start filled; NULL if it has no start"),
    charged_effort=(Long, "The part of effort that the heuristic's start charged"),
    solver_hash=(String, "Hash of all that can steer the search; equal hashes mean one solver. NULL in an import"),
    corrected_since=(Boolean, "Release 0.1.0 made this search, by a rule that has been corrected since"),
    user_code=(String, "The user's features, keep rule and heuristic, as JSON. The view user_code lists their text"),
    path=(String, "The formula's file, as it was given"),
    working_folder=(String, "Where the run was started; NULL in a run of format 3 or before"),
    sticky_choice=(String, "What --sticky-vars said"),
    partners=(Integer, "What --partners said"),
    plain_python=(Boolean, "The heuristic ran uncompiled"),
    cut_short=(Boolean, "A limit or a signal had to stop the user's code in the middle of a call"),
    name_set=(Long, "The names that the formula came with in this run; NULL without any. Figures show variable_names"),
    names_given=(Boolean, "The user gave those names, in place of the formula's own"),
)

table(
    "heuristic_fields",
    "The fields of a user's heuristic: a row for each number as it was set, and one for each field that start changed",
    name=(String, "The field"),
    value=(String, "Its value, as JSON. A PerVariable is a list that begins with variable 1"),
    filled=(Boolean, "The heuristic's start gave it this value"),
)

table(
    "cleanings",
    "One row per round, the last partial one too. Counts run from the start of the search to the end of the round",
    cleanno=CLEANNO,
    clauses_before=(Long, "Learnt clauses before the cleaning"),
    clauses_after=(Long, "Learnt clauses after it"),
    partial=(Boolean, "The run ended this round, not a cleaning"),
    **SEARCH_COUNTS,
    mode=(String, "focused or stable, at the end of the round; NULL for a solver without modes"),
    tier1=(Integer, "Highest glue of tier 1 at the cleaning, in plain levels; NULL for a solver without tiers"),
    tier2=(Integer, "Highest glue of tier 2"),
    **EFFORT_COUNTS,
)

table(
    "clauses",
    "One row per learnt clause. A unit dies at birth, and lives on as an assignment",
    idx=IDX,
    born=(Long, "The conflict that taught it: 1, 2, 3..."),
    died=(Long, "Conflicts when it was deleted; NULL if it never was"),
    birth_size=(Integer, "Literals at birth"),
    birth_glue=(Integer, "Glue at birth"),
)

table(
    "data",
    "One row per learnt clause alive at any time in a round. Counts are of that round alone",
    cleanno=CLEANNO,
    idx=IDX,
    size=(Integer, "Literals at the end of the round. The view clause_rounds has those at its start"),
    glue=(Integer, "Glue at the end of the round, which use has lowered. To explain a saving, read clause_rounds"),
    conflicts=(Long, "Times it was falsified above level 0, and probed"),
    props=(Long, "Propagations that it saved"),
    bogoprops=(Long, "Bogoprops that it saved"),
    decisions=(Long, "Decisions that it saved"),
    lead_props=(Long, "Propagations from the last decision or learnt clause up to its conflicts; not a saving"),
    alive=(Long, "Conflicts that it lived through"),
    used=(Long, "Times in conflict analysis"),
    deleted=(Boolean, "Deleted in this round, or by the cleaning that ended it"),
    activity=(Double, "Activity at the end of the round; a use at that moment adds 1"),
    spared=(Boolean, "In the random sample that no cleaning drops"),
    start_size=(Integer, "Literals at the start of the round, or at birth if it was born in it"),
    start_glue=(Integer, "Glue at that time; NULL in a dump, which knows only the end"),
    idle=(Long, "Conflicts from its last use in analysis, or its birth, to the end of the round"),
    implied=(Long, "Literals that it implied; from the measure work"),
    cost=(Long, "Bogoprops spent on its watches and on opening it; from the measure work"),
    use_rate=(Float, "Uses per conflict lived, the past halved at each round"),
    implied_rate=(Float, "Implied literals per conflict lived, likewise"),
    cost_rate=(Float, "Cost per conflict lived, likewise"),
    effort_cost=(Float, "Effort spent on visiting and moving its watches; from the measure work"),
    effort_rate=(Float, "That effort per conflict lived, the past halved at each round"),
)

table(
    "age_savings",
    "What the clauses saved at each age: one row per glue at birth, doubling of the age, and part of the clauses",
    birth_glue=(Integer, "Glue at birth, in bands that start at 1, 2, 3, 4, 6, 8, 12, 16, 24..."),
    age=(Long, "1, 2, 4...: from this many conflicts after the clause's birth to just under twice as many"),
    part=(Integer, "The clauses are dealt into parts, which give a single run its intervals"),
    alive=(Long, "Conflicts that these clauses lived through at this age"),
    conflicts=(Long, "Times they were falsified above level 0, and probed"),
    props=(Long, "Propagations that they saved"),
    bogoprops=(Long, "Bogoprops that they saved"),
    decisions=(Long, "Decisions that they saved"),
)

table(
    "clause_features",
    "One row per learnt clause and feature of the user's own",
    idx=IDX,
    name=(String, "The feature"),
    value=(Double, "What it gave at the clause's birth"),
)

table(
    "variables",
    "One row per variable that has a glue level or left the search. Any other has glue level 0",
    variable=(Integer, "Its DIMACS number"),
    glue_level=(Long, "Glue clauses that held it"),
    removed=(String, "eliminated or substituted: never assigned from then on"),
    removed_at=(Long, "Conflicts when it was removed"),
)

table(
    "variable_profile",
    "One row per variable that took part in the search: it was decided on, or was in a learnt clause",
    variable=(Integer, "Its DIMACS number"),
    decisions=(Long, "Decisions on it"),
    learnt=(Long, "Learnt clauses that held it at birth"),
    saved=(Double, "Its part of the propagations saved. A probe's saving is shared equally within the skipped clause"),
)

table(
    "techniques",
    "One row per count of what a technique found",
    name=(String, "What was counted"),
    count=(Long, "How many"),
)

table(
    "sticky_vars",
    "One row per watched variable or literal",
    x=(Integer, "Its DIMACS number"),
    n=(Long, "Decision levels that held it"),
)

table(
    "sticky_pairs",
    "The counts behind the view stickiness",
    x=(Integer, "The lower DIMACS number"),
    y=(Integer, "The higher DIMACS number"),
    n_xy=(Long, "Decision levels that held both"),
)

table(
    "sticky_partners",
    "One row per variable or literal x and each of its stickiest partners in the whole formula. Counts are exact",
    x=(Integer, "Its DIMACS number"),
    y=(Integer, "The partner's"),
    n_x=(Long, "Decision levels that held x"),
    n_y=(Long, "Decision levels that held y"),
    n_xy=(Long, "Decision levels that held both"),
    stick=(Double, "n_xy / (n_x + n_y - n_xy)"),
)

table(
    "sticky_links",
    "One row per pair in a maximum spanning forest of all that --partners counted. They join up tight groups",
    x=(Integer, "A DIMACS number"),
    y=(Integer, "Another"),
    n_xy=(Long, "Decision levels that held both"),
    stick=(Double, "Their exact stickiness"),
)

table(
    "settling",
    "One row per doubling of the conflicts, and one for the end of the run",
    conflicts=(Long, "Conflicts so far"),
    levels=(Long, "Decision levels so far"),
    sim_final=(Double, "Sim of the counts so far against the final counts, which include them"),
    sim_window=(Double, "Sim of the levels since the last row against those of the window before"),
)

table(
    "propagation_savings",
    "One row per sampled propagation by a learnt clause. A saving is the work without the clause less the work with it",
    cleanno=CLEANNO,
    conflict=(Long, "Conflicts so far"),
    idx=IDX,
    size=(Integer, "Its literals then"),
    glue=(Integer, "Its glue then"),
    props=(Long, "Propagations saved; may be negative"),
    bogoprops=(Long, "Bogoprops saved; may be negative"),
    decisions=(Long, "Decisions saved; may be negative"),
    model_with=(Boolean, "The arm with the clause ended in a model, not a conflict"),
    model_without=(Boolean, "The arm without it did"),
)

table(
    "probes",
    "One row per probed conflict. A conflict with one literal on its highest level teaches nothing, and has NULLs",
    cleanno=CLEANNO,
    conflict=(Long, "The conflict: 1, 2, 3..."),
    idx=IDX,
    props=(Long, "Propagations that the clause saved"),
    bogoprops=(Long, "Bogoprops that it saved"),
    decisions=(Long, "Decisions that it saved"),
    substitute_size=(Integer, "Size of the clause that the substitute conflict would have taught"),
    substitute_glue=(Integer, "Its glue"),
    substitute_jump=(Integer, "Its backjump level"),
    learnt_size=(Integer, "Size of the clause really learnt"),
    learnt_glue=(Integer, "Its glue"),
    learnt_jump=(Integer, "Its backjump level"),
)

table(
    "activations",
    "One row per sampled learnt clause",
    idx=IDX,
    size=(Integer, "Literals at birth"),
    glue=(Integer, "Glue at birth"),
    activation=(Integer, "Decisions in its implication cone: an upper bound on those needed to make it propagate"),
)

table(
    "proof_use",
    "One row per learnt clause; NULLs unless the run was UNSAT",
    idx=IDX,
    in_core=(Boolean, "The refutation rests on it"),
    core_uses=(Long, "Derivations of the core that use it"),
)

table(
    "literals",
    "One row per literal of a learnt clause, as it was born",
    idx=IDX,
    position=(Integer, "0 is the asserting literal"),
    literal=(Integer, "Its DIMACS number"),
)

table(
    "clause_stickiness",
    "One row per learnt clause with two or more watched variables",
    idx=IDX,
    pairs=(Long, "Pairs of watched variables in it at birth"),
    mean_stick=(Double, "Their mean stickiness at the end of the run"),
)

# The remaining tables describe formulas, not runs, and so have no `run_id`.
Table(
    "gbd",
    metadata,
    Column("gbd_hash", String, comment="Joins runs.gbd_hash"),
    Column("family", String, comment="The formula's family, which then stands in for runs.family"),
    Column("answer", String, comment="SAT or UNSAT, where it is known"),
    comment="One row per formula that an import of the Global Benchmark Database described",
)

Table(
    "formula_names",
    metadata,
    Column("instance_hash", String, comment="Joins runs.instance_hash"),
    Column("name_set", Long, comment="Joins name_sets"),
    Column("given", Boolean, comment="The user gave these names, so the formula's comments do not replace them"),
    comment="One row per formula that has names: those that all its runs show. Read them in the view variable_names",
)

Table(
    "name_sets",
    metadata,
    Column("name_set", Long, comment="Hash of all the names and groups of the set"),
    Column("variable", Integer, comment="Its DIMACS number"),
    Column("name", String, comment="Its name, which no other variable of the set has"),
    Column("var_group", String, comment="The group that the user's table gave it; NULL for the default"),
    comment="One row per named variable of each set of names, however many runs share the set",
)

FORMULA_TABLES = ["gbd", "formula_names", "name_sets"]
RUN_TABLES = [name for name in metadata.tables if name not in ("gluetrack_format", *FORMULA_TABLES)]
