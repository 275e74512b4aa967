"""The commands of the guide, as its reader would type them."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import duckdb

GUIDE = Path(__file__).parents[1] / "docs" / "guide.md"


def test_the_guide_leads_from_an_empty_folder_to_figures(track):
    for line in "".join(re.findall(r"```sh\n(.*?)```", GUIDE.read_text("utf-8"), re.DOTALL)).splitlines():
        command, _, target = line.partition(" > ")
        program, *arguments = shlex.split(command)
        if program == "track":
            out = track(*arguments).out
        else:
            installed = Path(sys.executable).with_name(program)
            out = subprocess.check_output([installed if installed.exists() else program, *arguments], text=True)
        if target:
            Path(target).write_text(out)
    assert all(Path(name).read_bytes().startswith(b"%PDF") for name in ("glue.pdf", "sim.pdf"))
    assert Path("glue.tex").read_text().count(r"\\") > 4
    assert [row["instances"] for row in track.rows("query", "sim-by-solvers")] == [5, 5]
    with duckdb.connect("track.duckdb", read_only=True) as plain:
        assert set(plain.sql(Path("glue.sql").read_text()).df().run_id) == set(range(1, 11))
