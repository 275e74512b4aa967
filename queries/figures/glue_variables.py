"""The queries on glue variables, which repeat the tables of the glue bumping paper.

The columns have the paper's names: `lr` is conflicts per decision, `albd` the mean glue (LBD) of the clauses learnt,
`gf` the glue variables' share of the variables, and `g2l` the glue clauses' share of the clauses learnt.
"""

from functools import partial

import pandas as pd

from queries.figures.cells import Cells, Mean, bounds
from queries.figures.declaration import Answer, Shown, figure
from queries.figures.parameters import Parameter
from queries.figures.request import Request
from queries.figures.verdicts import main_solver, quote_one_figure
from queries.figures.wording import caveat, counted, number, quoted

SHARES = ("gf", "glue_share", "nf", "nonglue_share")
RATES = ("glue_lr", "nonglue_lr", "glue_albd", "nonglue_albd")
RATE_INTERVALS = (*bounds("glr_"), *bounds("albd_"), *bounds("g2l_"))
RESAMPLING = ("resampled", "units")
glue_figure = partial(figure, table="glue_stats", all_runs=True)


def glue_runs_sql(request: Request) -> str:
    """Return the start of a SELECT, in which `glue_runs` is `glue_stats` with names, `excess` and `answer`."""
    return f"""
        WITH eliminated AS (
            SELECT run_id, count(*) AS gone FROM variables
            WHERE removed = 'eliminated' AND glue_level = 0 GROUP BY run_id
        ),
        glue_runs AS (
            SELECT glue_stats.*, g.solver, g.family, formula, g.instance,
                   coalesce(used_variables, variables) - coalesce(gone, 0) AS decidable,
                   glue_share - glue_variables / nullif(decidable, 0) AS excess,
                   coalesce(min(status) FILTER (status IN ('SAT', 'UNSAT')) OVER same, 'Unsolved') AS answer
            FROM glue_stats JOIN runs USING (run_id) JOIN run_groups g USING (run_id)
            LEFT JOIN eliminated USING (run_id)
            WHERE {request.chosen} WINDOW same AS (PARTITION BY g.solver, formula)
        )"""


@glue_figure(
    "glue-bias",
    estimator=Cells(
        keys=(),
        means={name: Mean(name) for name in SHARES} | {"excess": Mean("excess", scale="linear", interval="")},
        columns=("solver", "instances", *SHARES, "excess", *bounds(), *RESAMPLING),
        count=None,
    ),
    title="Glue variables' share of the variables, and of the decisions",
    shown=[
        "solver",
        Shown("variables", "gf", percent=True),
        Shown("decisions", "glue_share", percent=True),
        Shown("excess", "excess", "", percent=True),
    ],
    verdict=partial(
        quote_one_figure,
        text="glue variables' share of the decisions, less their share of the variables, is {}",
        value="excess",
        null=0,
        percent=True,
    ),
)
def glue_bias(request: Request) -> str:
    """Share of variables and of decisions that are glue (the glue bumping paper's Table 2).

    The solver favours glue variables where their share of decisions exceeds their fraction, gf. The excess is over
    their fraction of the variables that were not eliminated, since no other can be decided.
    """
    return f"""{glue_runs_sql(request)}
        SELECT run_id, gf, glue_share, 1 - gf AS nf, 1 - glue_share AS nonglue_share, excess
        FROM glue_runs WHERE glue_share IS NOT NULL"""


def verdict_on_instances(answer: Answer) -> str:
    """Say on how many instances glue decisions do better than others. Of a single instance, quote both values."""
    value = answer.params["value"]
    table = answer.table.dropna(subset=[f"glue_{value}", f"nonglue_{value}"])
    if table.empty:
        return "No run made both kinds of decision, so there is too little data for a verdict."
    solver = main_solver(table.assign(instances=table.groupby("solver")["formula"].transform("size")))
    glue = solver.rows[f"glue_{value}"]
    other = solver.rows[f"nonglue_{value}"]
    if value == "lr":
        return solver.sentence(_remark_on_conflicts(glue, other))
    return solver.sentence(_remark_on_mean_lbd(glue, other))


def _remark_on_conflicts(glue: pd.Series, other: pd.Series) -> str:
    if len(glue) == 1:
        return f"a glue decision brings {number(glue.iloc[0])} conflicts, and another {number(other.iloc[0])}"
    wins = (glue > other).sum()
    return f"glue decisions bring more conflicts than others on {wins} of {counted(len(glue), 'instance')}"


def _remark_on_mean_lbd(glue: pd.Series, other: pd.Series) -> str:
    if len(glue) == 1:
        return f"a glue decision brings clauses of mean LBD {number(glue.iloc[0])}, and another {number(other.iloc[0])}"
    wins = (glue < other).sum()
    return f"glue decisions bring clauses of lower mean LBD than others on {wins} of {counted(len(glue), 'instance')}"


@glue_figure(
    "glue-by-instance",
    parameters={"value": Parameter(("lr", "albd"), "what the verdict compares: conflicts per decision, or mean LBD")},
    title="Conflicts per glue decision and per other decision, and the mean LBD that each brings, by instance",
    shown=[
        "solver",
        "instance",
        Shown("glue", "glue_lr"),
        Shown("other", "nonglue_lr"),
        Shown("glue's LBD", "glue_albd"),
        Shown("other's LBD", "nonglue_albd"),
    ],
    verdict=verdict_on_instances,
)
def glue_by_instance(request: Request) -> str:
    """The glue statistics of each solver on each instance (behind the glue bumping paper's Figures 1 and 2).

    Seeds are averaged.
    """
    return f"""{glue_runs_sql(request)}
        SELECT solver, min(instance) AS instance, answer, avg(COLUMNS('_lr$|albd$|^(gf|glue_share|glr|g2l)$')), family,
               avg(excess) AS excess, formula
        FROM glue_runs GROUP BY solver, formula, answer, family ORDER BY solver, instance, family"""


@glue_figure(
    "glue-efficiency",
    estimator=Cells(
        keys=("answer",),
        means={name: Mean(name) for name in RATES} | {"lr_lead": Mean("lr_lead", scale="linear", interval="")},
        columns=("solver", "answer", "instances", *RATES, "lr_lead", *bounds(), "resampled"),
        taken_from={"instances": "present", "resampled": "lr_lead_resampled"},
        count=None,
    ),
    title="Conflicts per glue decision and per other decision",
    shown=["solver", "answer", Shown("glue", "glue_lr"), Shown("other", "nonglue_lr"), Shown("lead", "lr_lead", "")],
    verdict=partial(
        quote_one_figure,
        text="on the {answer} instances, glue decisions lead the others by {} conflicts per decision",
        value="lr_lead",
        null=0,
    ),
)
def glue_efficiency(request: Request) -> str:
    """Learning rate and mean LBD of glue and nonglue decisions (the glue bumping paper's Table 1).

    A higher rate and a lower LBD are better. The interval is of lr_lead, the glue rate less the other in the same run.
    """
    return f"""{glue_runs_sql(request)}
        SELECT run_id, answer, glue_lr, nonglue_lr, glue_albd, nonglue_albd, glue_lr - nonglue_lr AS lr_lead
        FROM glue_runs"""


def verdict_on_lead(answer: Answer) -> str:
    """Quote both ratios of glue decisions to the others, and test each against 1."""
    solver = main_solver(answer.table, "lr")
    row = solver.rows.iloc[0]
    conflicts = f"{quoted(row, 'lr', 'lr_')} times the conflicts of another{caveat(row, 1, 'lr_')}"
    if pd.isna(row["albd"]):
        return solver.sentence(f"a glue decision brings {conflicts}. There is too little data on its clauses' glue")
    glue = f"{quoted(row, 'albd', 'albd_')} times the mean glue{caveat(row, 1, 'albd_')}"
    return solver.sentence(f"a glue decision brings {conflicts}. Its clauses have {glue}")


@glue_figure(
    "glue-lead",
    estimator=Cells(
        keys=(),
        means={
            "lr": Mean("lr", scale="geometric", interval="lr_"),
            "albd": Mean("albd", scale="geometric", interval="albd_"),
        },
        columns=("solver", "instances", "lr", *bounds("lr_"), "albd", *bounds("albd_"), *RESAMPLING),
        count=None,
    ),
    title="What a decision on a glue variable brings, as a multiple of what another brings",
    shown=["solver", "instances", Shown("conflicts", "lr", "lr_"), Shown("mean glue", "albd", "albd_")],
    verdict=verdict_on_lead,
)
def glue_lead(request: Request) -> str:
    """Glue decisions against the other decisions of the same run, over all instances.

    The columns lr and albd are geometric means of two ratios: of the conflicts per decision, and of the mean glue that
    is learnt. They describe the variables that the solver chose, and do not say that choosing more of them would help.
    """
    return f"""
        SELECT run_id, ln(nullif(glue_lr / nullif(nonglue_lr, 0), 0)) AS lr,
               ln(nullif(glue_albd / nullif(nonglue_albd, 0), 0)) AS albd
        FROM glue_stats WHERE {request.chosen}"""


@glue_figure(
    "glue-rates",
    estimator=Cells(
        keys=(),
        means={
            "glr": Mean("glr", interval="glr_"),
            "albd": Mean("albd", interval="albd_"),
            "g2l": Mean("g2l", scale="share", interval="g2l_"),
        },
        columns=("solver", "instances", "glr", "albd", "g2l", *RATE_INTERVALS, *RESAMPLING),
        taken_from={"instances": "present"},
        count=None,
    ),
    title="Conflicts per decision, mean glue, and share of clauses with glue 2",
    shown=[
        "solver",
        Shown("per decision", "glr"),
        Shown("mean glue", "albd"),
        Shown("glue 2", "g2l", "g2l_", percent=True),
    ],
    verdict=partial(
        quote_one_figure, text="{} of the learnt clauses are glue clauses", value="g2l", interval="g2l_", percent=True
    ),
)
def glue_rates(request: Request) -> str:
    """Conflicts per decision, mean LBD and share of glue clauses (the glue bumping paper's Table 5, with G2L).

    Each is a mean over instances. The intervals are mostly the spread of the instances, not that between solvers.
    """
    return f"SELECT run_id, glr, albd, g2l FROM glue_stats WHERE {request.chosen}"
