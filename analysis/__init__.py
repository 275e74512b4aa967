"""What is made of stored runs: comparisons, races, keep rules, plots and the report.
`__init__.pyi` lists the public names."""

from importlib.util import find_spec

import lazy_loader


def _check_that_queries_is_ours() -> None:
    """Raise ImportError if a user's file `queries.py`, or a folder `queries`, is found in place of our package."""
    spec = find_spec("queries")
    if spec is None:
        return
    folders = list(spec.submodule_search_locations or ())
    is_package = spec.origin and folders
    if not is_package:
        found = spec.origin or folders[0]
        raise ImportError(f"{found} hides gluetrack's package queries. Rename it, or work in another folder.")


_check_that_queries_is_ours()

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
