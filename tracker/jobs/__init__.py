"""What a run is to do. `job.py` holds and checks its settings.
The other files are functions of a job: they load its code, make its solver, and give its flags, name, key and row."""
