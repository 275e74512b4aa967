"""Ways to compile kernels sooner than Numba's own compiler does. They lean on its private parts."""
