"""What writes the manual's reference from the code, and builds its site.
`build.py` is the command behind `make docs`."""

from pathlib import Path

DOCS = Path(__file__).resolve().parents[1]
PROJECT = DOCS.parent
