import numpy as np
import pandas as pd
import pytest

from analysis.rules.tuning import advice, choose, efforts, ratio


def runs_of(table, status="UNSAT"):
    """A run per solver and family, from each solver's efforts."""
    rows = [
        {"solver": solver, "family": f"family{i}", "formula": f"f{i}", "effort": effort, "status": status}
        for solver, row in table.items()
        for i, effort in enumerate(row)
    ]
    return pd.DataFrame(rows)


def test_a_family_has_no_say_in_its_own_settings():
    choice = choose(efforts(runs_of({"a": [10, 100, 100], "b": [1000, 90, 90]})))
    assert choice.solver == "a"
    assert choice.table.to_numpy().tolist() == [["b", 1000], ["a", 100], ["a", 100]]


def test_choosing_among_equal_settings_shows_no_gain():
    random, held_out, with_hindsight = np.random.default_rng(0), [], []
    for _ in range(40):
        table = efforts(runs_of({str(i): 1e6 * random.lognormal(0, 0.3, 6) for i in range(10)}))
        choice = choose(table)
        held_out.append(np.log(choice.table.effort / 1e6).mean())
        with_hindsight.append(np.log(table[choice.solver] / 1e6).mean())
    assert np.mean(held_out) == pytest.approx(0, abs=0.07)
    assert np.mean(with_hindsight) < -0.15


def test_a_stopped_run_is_charged_and_models_and_gaps_are_left_out():
    runs = runs_of({"a": [10, 10, 10, 10], "b": [30, 30, 30]})
    runs.loc[(runs.formula == "f0") & (runs.solver == "a"), "status"] = "UNKNOWN"
    runs.loc[runs.formula == "f1", "status"] = "SAT"
    assert efforts(runs).droplevel("family").T.to_dict("list") == {"f0": [60, 30], "f2": [10, 30]}


def test_the_ratio_is_a_geometric_mean():
    table = efforts(runs_of({"a": [10, 400, 20, 20, 20], "b": [40, 400, 40, 40, 40]}))
    found = ratio(table["a"], table["b"])
    assert found["low"] < found["ratio"] == pytest.approx(0.5)


def test_advice_speaks_only_of_the_rule_itself():
    runs = runs_of({"glucose4": [100, 100], "often": [50, 50], "seldom": [70, 70], "other": [1, 1]})
    runs["keep_by"] = runs.solver.map({"often": "-size", "seldom": "-size", "other": "-glue"})
    runs = runs.assign(preset="glucose4", settings=runs.solver.map({"often": "clean_interval=9 schedule=sqrt"}))
    best, gain = advice(runs, "-size")
    assert best.endswith("--preset glucose4 --set clean_interval=9 --set schedule=sqrt")
    assert "takes 0.50 of the effort of glucose4" in gain
    assert advice(runs, "-glue") == advice(runs, "activity") == []
    assert advice(runs.assign(status="SAT"), "-size") == advice(runs.assign(effort=None), "-size") == []
