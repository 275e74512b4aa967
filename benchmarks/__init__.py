"""Scripts that measure speed, memory and the papers' claims. README.md is their index."""
