"""Statistics, plots and the report. `__init__.pyi` lists the public names."""

from importlib.util import find_spec

import lazy_loader

if (_spec := find_spec("queries")) and not (_spec.origin and _spec.submodule_search_locations):
    _found = _spec.origin or next(iter(_spec.submodule_search_locations or ()))
    raise ImportError(f"{_found} hides gluetrack's package queries. Rename it, or work in another folder.")

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
