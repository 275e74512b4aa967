"""Writes docs/gallery.md and its pictures: each plot, its question, and the command that draws it.

The runs are kept in gallery-work/, so the same command again only draws. Delete that folder to start afresh.
"""

import argparse
import shlex
import shutil
from contextlib import chdir
from itertools import groupby
from pathlib import Path

from analysis.plots.catalog import LISTED
from analysis.plots.declaration import Plot
from benchmarks.pages import DOCS, draw, track
from examples import encodings, features, multiplier

SWEEP = (
    "sweep formulas --presets glucose4,kissat4 --seeds 1,2 --max-effort 1e9 \\\n"
    "    --measure all --sticky-vars named --feature examples/features.py:span"
)
INTRODUCTION = f"""# Gallery

Use this page to find the plot for your question. `track plot NAME --help` explains one with its parameters, and
[Plots](tables.md#plots) has what all share. `make gallery` makes this page, by the commands that it shows.

The runs are short, and on small formulas: a multiplier, and seven puzzles in four encodings each. So the pictures
show what a plot looks like. For what holds on real benchmarks, see [Findings](findings.md). To make the same runs,
in a clone:

```sh
python -m examples.encodings formulas
mkdir formulas/multiplier && python -m examples.multiplier 6 > formulas/multiplier/multiplier.cnf
track {SWEEP}
```
"""
ONE_SOLVER = "--where solver=glucose4"
DOMINOES, MULTIPLIER = "--where family=dominoes --where instance=pairwise.cnf", "--where family=multiplier"
ONE_RUN = f"{ONE_SOLVER} --where seed=1"
# The flags of a plot's example. Any other plot is drawn for one solver.
FLAGS = {
    **dict.fromkeys(["race", "sim", "sim-by-solvers"], ""),
    **dict.fromkeys(["glue-or-size", "by-size", "trend", "settling", "glue-over-time"], "--run all"),
    **dict.fromkeys(["cactus", "solved-difference", "solver-scatter", "by-family"], "--param by=effort"),
    "curve": '--run all --param x="size / glue"',
    "profile": f"{MULTIPLIER} {ONE_SOLVER}",
    "group-stickiness": f"{MULTIPLIER} {ONE_RUN}",
    "sticky-groups": f"{DOMINOES} {ONE_RUN} --param threshold=0.5",
    "stickiness": f"{DOMINOES} {ONE_RUN}",
    "stickiness-scatter": f"{DOMINOES} {ONE_SOLVER}",
    "sim-matrix": DOMINOES,
}
PIXELS_PER_POINT = 1.3  # of a picture, to one of the page


def write_formulas(folder: Path) -> None:
    encodings.write(folder)
    (folder / "multiplier").mkdir(exist_ok=True)
    with (folder / "multiplier" / "multiplier.cnf").open("w") as file:
        multiplier.write(6, file)


def entry(plot: Plot, folder: Path) -> str:
    """Draws the plot, and gives its part of the page."""
    command = f"plot {plot.name} {FLAGS.get(plot.name, ONE_SOLVER)}".strip()
    width = round(draw(shlex.split(command), folder / f"{plot.name}.png") / PIXELS_PER_POINT)
    picture = f'<img src="{folder.name}/{plot.name}.png" alt="{plot.summary}" width="{width}">'
    return f"### {plot.name}\n\n**{plot.summary}** {plot.reading}\n\n```sh\ntrack {command}\n```\n\n{picture}\n"


def page(folder: Path) -> str:
    topics = {topic: list(plots) for topic, plots in groupby(LISTED, lambda plot: plot.topic)}
    contents = ["| Topic | Plots |", "|---|---|"]
    parts = []
    for topic, plots in topics.items():
        links = ", ".join(f"[{plot.name}](#{plot.name})" for plot in plots)
        contents.append(f"| {topic} | {links} |")
        parts += [f"## {topic}\n", *(entry(plot, folder) for plot in plots)]
    return "\n".join([INTRODUCTION, *contents, "", *parts])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--work", type=Path, default=Path("gallery-work"))
    work, folder = parser.parse_args().work, DOCS / "gallery"
    (work / "examples").mkdir(parents=True, exist_ok=True)
    shutil.copy(features.__file__, work / "examples")
    folder.mkdir(exist_ok=True)
    with chdir(work):
        write_formulas(Path("formulas"))
        track(shlex.split(SWEEP.replace("\\\n", "")))
        text = page(folder)
    for file in folder.iterdir():
        if f"/{file.name}" not in text:
            file.unlink()
    (DOCS / "gallery.md").write_text(text, encoding="utf-8")
    print(f"Wrote {DOCS / 'gallery.md'}")


if __name__ == "__main__":
    main()
