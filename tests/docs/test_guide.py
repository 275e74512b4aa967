"""The commands of the guide, as its reader would type them."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

from tests.support.paths import DOCS

pytestmark = pytest.mark.slow

GUIDE = DOCS / "guide.md"


def follow(text, track):
    """Saves each block that begins with a file's name, runs each command, and returns what the last one printed."""
    for name, content in re.findall(r"```(?:python|text)\n# (\S+)\n(.*?)```", text, re.DOTALL):
        Path(name).write_text(content)
    for line in "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL)).splitlines():
        command, _, target = line.partition(" > ")
        program, *arguments = shlex.split(command)
        if program == "track":
            out = track(*arguments).out
        elif program == "cd":
            leave_all_but(*arguments)
        else:
            installed = Path(sys.executable).with_name(program)
            out = subprocess.check_output([installed if installed.exists() else program, *arguments], text=True)
        if target:
            Path(target).write_text(out)
    return out


def leave_all_but(folder):
    """As on the machine of someone who was given only this folder."""
    for path in set(Path().iterdir()) - {Path(folder)}:
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink()
    os.chdir(folder)


def test_the_guide_leads_from_an_empty_folder_to_figures_and_to_an_experiment_that_others_can_check(track):
    figures, handing_over = GUIDE.read_text("utf-8").split("## 6. Hand over")
    follow(figures, track)
    assert all(Path(name).read_bytes().startswith(b"%PDF") for name in ("glue.pdf", "sim.pdf"))
    assert Path("glue.tex").read_text().count(r"\\") > 4
    assert [row["instances"] for row in track.rows("query", "sim-by-solvers")] == [5, 5]
    with duckdb.connect("track.duckdb", read_only=True) as plain:
        assert set(plain.sql(Path("glue.sql").read_text()).df().run_id) == set(range(1, 11))
    assert follow(handing_over, track).count("The same search and rows.") == 4


def test_profiling_an_encoding_prints_what_the_page_shows(track):
    page = GUIDE.with_name("profile.md").read_text("utf-8")
    profiling, changing = page.split("## 3. Change")
    first, second = re.findall(r"```console\n(.*?)```", page, re.DOTALL)
    follow(profiling, track)
    assert track("query", "profile", "--format", "summary").out.split() == first.split()
    assert Path("profile.png").exists()
    assert follow(changing, track).split() == second.split()
    before, after = (row["conflicts"] for row in track.rows("runs"))
    assert f"takes {after:,} conflicts in place of {before:,}" in page
