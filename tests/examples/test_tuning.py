import pytest

from examples import tuning
from queries import query
from tests.support.formulas import gated, pigeons, write

pytestmark = pytest.mark.slow


def test_it_tunes_on_some_families_and_races_on_the_others(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write(pigeons(5), tmp_path / "tune/pigeons")
    write(pigeons(20), tmp_path / "tune/gates")  # would never end, but its family is judged
    write(gated(1, 100), tmp_path / "judge/gates")
    tuning.main("glucose4", "tune", "judge", "3")
    assert "On the formulas that it was tuned on" in capsys.readouterr().out
    runs = query("SELECT count(*), count(DISTINCT solver), min(family), max(family) FROM runs", "tuning.duckdb")
    assert runs.iloc[0].tolist() == [6, 2, "gates", "gates"]
    with pytest.raises(SystemExit, match="some of other families"):
        tuning.main("glucose4", "judge", "judge", "3")
