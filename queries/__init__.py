"""The database: its schema, its storage, the reader, the named queries and their statistics.
All SQL belongs here. `__init__.pyi` lists the public names."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
