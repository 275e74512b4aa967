"""Writes docs/findings.md and its plots, by running the `track` commands of the template beside this file.

The measured runs are on all the folders. The races are on the first, whose formulas should take under a minute.
The sections on our own experiments are plain text in the template: they are copied, and their commands are not run.
The runs are kept in findings-work/, so the same command again does only what is missing. Delete it to start afresh.
"""

import argparse
import shlex
from contextlib import chdir
from pathlib import Path

from jinja2 import Environment, StrictUndefined

from benchmarks.pages import DOCS, draw, track
from examples import encodings
from queries import query
from tracker.jobs.identity import family
from tracker.sweeps.files import find_files


class Page:
    """What the template may call. Each method runs a command, and gives the Markdown that shows it."""

    def __init__(self, folders: list[Path], jobs: int | None) -> None:
        self.variables = {"$FORMULAS": [str(folder.resolve()) for folder in folders]}
        self.variables["$SOLVABLE"] = self.variables["$FORMULAS"][:1]
        self.jobs = ["--jobs", str(jobs)] if jobs else []

    def words(self, command: str) -> list[str]:
        return [value for word in shlex.split(command) for value in self.variables.get(word, [word])]

    def output(self, command: str, *more: str) -> str:
        return track([*self.words(command), *more])

    def sweep(self, arguments: str) -> str:
        self.output(f"sweep {arguments}", *self.jobs)
        return f"track sweep {arguments}"

    def note_large_formulas(self, db: str, variables: int) -> str:
        """Sets $LARGE, from runs on all the formulas."""
        large = query("SELECT family, instance FROM runs WHERE variables >= $least", db, params={"least": variables})
        names = set(zip(large["family"], large["instance"], strict=True))
        files = find_files(self.variables["$FORMULAS"])
        self.variables["$LARGE"] = [str(file) for file in files if (family(file), file.name) in names]
        return ""

    def summary(self, command: str) -> str:
        return f"```console\n$ track {command}\n{self.output(command, '--format', 'summary')}\n```"

    def sentence(self, command: str) -> str:
        """The summary's last paragraph alone."""
        last = self.output(command, "--format", "summary").rpartition("\n\n")[2]
        return f"```console\n$ track {command}\n{last}\n```"

    def plot(self, name: str, arguments: str, description: str) -> str:
        draw(self.words(f"plot {name} {arguments}"), DOCS / "plots" / f"findings-{name}.png")
        return f"![{description}](plots/findings-{name}.png)\n\n```console\n$ track plot {name} {arguments}\n```"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path, help="each with a subfolder per family")
    parser.add_argument("--work", type=Path, default=Path("findings-work"))
    parser.add_argument("--jobs", type=int)
    args = parser.parse_args()
    page = Page(args.folders, args.jobs)
    environment = Environment(undefined=StrictUndefined, keep_trailing_newline=True, trim_blocks=False)
    template = environment.from_string(Path(__file__).with_name("findings.md").read_text(encoding="utf-8"))
    args.work.mkdir(parents=True, exist_ok=True)
    with chdir(args.work):
        encodings.write(Path("encodings"))
        text = template.render(track=page)
    (DOCS / "findings.md").write_text(text, encoding="utf-8")
    print(f"Wrote {DOCS / 'findings.md'}")


if __name__ == "__main__":
    main()
