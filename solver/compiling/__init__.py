"""All that knows Numba's internals: the decorators, their cache, and the structs that kernels share with Python.
It imports no other folder, and no one needs to read it to change the search."""
