"""The spool: a folder beside the database where runs keep their rows until they are stored.
Here are its files, its locks, and the recovery of what dead runs left."""
