"""What the fork server of `headstart` runs. Nothing else may import this."""

import gc
import signal
from importlib import import_module

for number in (signal.SIGINT, signal.SIGHUP):  # it is the sweep that ends its workers
    signal.signal(number, signal.SIG_IGN)
# Frozen, the libraries' objects are never visited by a collection, so the forks go on sharing their memory.
gc.disable()
try:
    for name in ("tracker.sweeps.worker", "tracker.running", "numpy.ma"):
        import_module(name)
finally:
    gc.freeze()
    gc.enable()
