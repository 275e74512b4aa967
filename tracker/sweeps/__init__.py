"""Many runs at once, on Dask: the plan, the cluster, its workers, and the coordinator.
Only the coordinator writes to the database."""
