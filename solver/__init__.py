"""A CDCL solver, compiled with Numba. `__init__.pyi` lists the public names, which load on first use."""

import lazy_loader

from solver.sources import note_imports

note_imports()
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
