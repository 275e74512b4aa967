"""The tables of the glue bumping paper."""

from functools import partial

import pandas as pd

from queries.figures.cells import Cells, Mean
from queries.figures.declaration import Answer, Parameter, Request, Shown, figure
from queries.figures.wording import counted, doubt, leading, number, per_solver, quoted


def glue_runs(ask: Request) -> str:
    """The start of a SELECT: the view `glue_stats`, with each run's names, its `excess` and its instance's answer."""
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
            WHERE {ask.chosen} WINDOW same AS (PARTITION BY g.solver, formula)
        )"""


glue_figure = partial(figure, table="glue_stats", all_runs=True)


@glue_figure(
    "glue-bias",
    estimator=Cells(
        (),
        {name: Mean(name) for name in ("gf", "glue_share", "nf", "nonglue_share")}
        | {"excess": Mean("excess", scale="linear", interval="")},
        "solver instances gf glue_share nf nonglue_share excess low high resampled units",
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
        per_solver,
        text="glue variables' share of the decisions, less their share of the variables, is {}",
        value="excess",
        null=0,
        percent=True,
    ),
)
def glue_bias(ask: Request) -> str:
    """Share of variables and of decisions that are glue (the glue bumping paper's Table 2).

    The solver favours glue variables where their share of decisions exceeds their fraction, gf. The excess is over
    their fraction of the variables that were not eliminated, since no other can be decided.
    """
    return f"""{glue_runs(ask)}
        SELECT run_id, gf, glue_share, 1 - gf AS nf, 1 - glue_share AS nonglue_share, excess
        FROM glue_runs WHERE glue_share IS NOT NULL"""


def glue_ahead_on(answer: Answer) -> str:
    value = answer.params["value"]
    frame = answer.table.dropna(subset=[f"glue_{value}", f"nonglue_{value}"])
    if frame.empty:
        return "No run made both kinds of decision, so there is too little data for a verdict."
    say, rows = leading(frame.assign(instances=frame.groupby("solver")["formula"].transform("size")))
    if len(rows) == 1:
        glue, other = (number(rows[f"{kind}_{value}"].iloc[0]) for kind in ("glue", "nonglue"))
        if value == "lr":
            return say(f"a glue decision brings {glue} conflicts, and another {other}")
        return say(f"a glue decision brings clauses of mean LBD {glue}, and another {other}")
    lead, instances = rows[f"glue_{value}"] - rows[f"nonglue_{value}"], counted(len(rows), "instance")
    if value == "lr":
        return say(f"glue decisions bring more conflicts than others on {(lead > 0).sum()} of {instances}")
    return say(f"glue decisions bring clauses of lower mean LBD than others on {(lead < 0).sum()} of {instances}")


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
    verdict=glue_ahead_on,
)
def glue_by_instance(ask: Request) -> str:
    """The glue statistics of each solver on each instance (behind the glue bumping paper's Figures 1 and 2).

    Seeds are averaged.
    """
    return f"""{glue_runs(ask)}
        SELECT solver, min(instance) AS instance, answer, avg(COLUMNS('_lr$|albd$|^(gf|glue_share|glr|g2l)$')), family,
               avg(excess) AS excess, formula
        FROM glue_runs GROUP BY solver, formula, answer, family ORDER BY solver, instance, family"""


@glue_figure(
    "glue-efficiency",
    estimator=Cells(
        ("answer",),
        {name: Mean(name) for name in ("glue_lr", "nonglue_lr", "glue_albd", "nonglue_albd")}
        | {"lr_lead": Mean("lr_lead", scale="linear", interval="")},
        "solver answer instances=present glue_lr nonglue_lr glue_albd nonglue_albd lr_lead low high "
        "resampled=lr_lead_resampled",
        count=None,
    ),
    title="Conflicts per glue decision and per other decision",
    shown=["solver", "answer", Shown("glue", "glue_lr"), Shown("other", "nonglue_lr"), Shown("lead", "lr_lead", "")],
    verdict=partial(
        per_solver,
        text="on the {answer} instances, glue decisions lead the others by {} conflicts per decision",
        value="lr_lead",
        null=0,
    ),
)
def glue_efficiency(ask: Request) -> str:
    """Learning rate and mean LBD of glue and nonglue decisions (the glue bumping paper's Table 1).

    A higher rate and a lower LBD are better. The interval is of lr_lead, the glue rate less the other in the same run.
    """
    return f"""{glue_runs(ask)}
        SELECT run_id, answer, glue_lr, nonglue_lr, glue_albd, nonglue_albd, glue_lr - nonglue_lr AS lr_lead
        FROM glue_runs"""


def both_leads(answer: Answer) -> str:
    say, rows = leading(answer.table, "lr")
    row = rows.iloc[0]
    conflicts = f"{quoted(row, 'lr', 'lr_')} times the conflicts of another{doubt(row, 1, 'lr_')}"
    if pd.isna(row["albd"]):
        return say(f"a glue decision brings {conflicts}. There is too little data on its clauses' glue")
    glue = f"{quoted(row, 'albd', 'albd_')} times the mean glue{doubt(row, 1, 'albd_')}"
    return say(f"a glue decision brings {conflicts}. Its clauses have {glue}")


@glue_figure(
    "glue-lead",
    estimator=Cells(
        (),
        {name: Mean(name, scale="geometric", interval=f"{name}_") for name in ("lr", "albd")},
        "solver instances lr lr_low lr_high albd albd_low albd_high resampled units",
        count=None,
    ),
    title="What a decision on a glue variable brings, as a multiple of what another brings",
    shown=["solver", "instances", Shown("conflicts", "lr", "lr_"), Shown("mean glue", "albd", "albd_")],
    verdict=both_leads,
)
def glue_lead(ask: Request) -> str:
    """Glue decisions against the other decisions of the same run, over all instances.

    The columns lr and albd are geometric means of two ratios: of the conflicts per decision, and of the mean glue that
    is learnt. They describe the variables that the solver chose, and do not say that choosing more of them would help.
    """
    return f"""
        SELECT run_id, ln(nullif(glue_lr / nullif(nonglue_lr, 0), 0)) AS lr,
               ln(nullif(glue_albd / nullif(nonglue_albd, 0), 0)) AS albd
        FROM glue_stats WHERE {ask.chosen}"""


@glue_figure(
    "glue-rates",
    estimator=Cells(
        (),
        {"glr": Mean("glr", interval="glr_"), "albd": Mean("albd", interval="albd_")}
        | {"g2l": Mean("g2l", scale="share", interval="g2l_")},
        "solver instances=present glr albd g2l glr_low glr_high albd_low albd_high g2l_low g2l_high resampled units",
        count=None,
    ),
    title="Conflicts per decision, mean glue, and share of clauses with glue 2",
    shown=["solver", Shown("per decision", "glr"), Shown("mean glue", "albd"), Shown("glue 2", "g2l", "g2l_", True)],
    verdict=partial(
        per_solver, text="{} of the learnt clauses are glue clauses", value="g2l", interval="g2l_", percent=True
    ),
)
def glue_rates(ask: Request) -> str:
    """Conflicts per decision, mean LBD and share of glue clauses (the glue bumping paper's Table 5, with G2L).

    Each is a mean over instances. The intervals are mostly the spread of the instances, not that between solvers.
    """
    return f"SELECT run_id, glr, albd, g2l FROM glue_stats WHERE {ask.chosen}"
