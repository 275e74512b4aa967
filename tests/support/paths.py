"""Where tests find the project's files, and the public instances."""

from pathlib import Path

PROJECT = Path(__file__).resolve().parents[2]
DOCS = PROJECT / "docs"
DATA = PROJECT / "tests" / "data"
SHARED = PROJECT.parent / "shared"  # tests that read it skip without it
