"""The measures, runs, sweeps and the command line. `__init__.pyi` lists the public names."""

import lazy_loader

from tracker.siblings import check_siblings

check_siblings()
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
