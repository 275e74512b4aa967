instances, left_out, resampled, units, solver
