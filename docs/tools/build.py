"""Writes the reference from the code, and then builds the manual's site in build/docs. Any warning is an error."""

import os
import shutil
import sys

from sphinx.cmd.build import build_main

from docs.tools import DOCS, PROJECT, reference

SITE = PROJECT / "build" / "docs"


def main() -> int:
    # In CI, a page that was written anew would hide from the tests that the committed one is out of date.
    if not os.environ.get("CI"):
        reference.write_pages()
    # Sphinx would read only the pages that changed, and so miss a link from another page to a file that is gone.
    shutil.rmtree(SITE, ignore_errors=True)
    exit_code = build_main(["--fail-on-warning", "--quiet", str(DOCS), str(SITE)])
    if exit_code == 0:
        print(f"Wrote {SITE / 'index.html'}")
    return exit_code


if __name__ == "__main__":
    sys.exit(main())
