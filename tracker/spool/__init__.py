"""The spool: a folder beside the database where runs keep their rows until they are stored.
Here belong its files and locks, the storing of its runs, and the recovery of what dead runs left."""
