"""Scripts that measure speed, memory and the papers' claims. Run them as `python -m benchmarks.NAME`."""
