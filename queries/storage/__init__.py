"""The database as a file: connections and their locks, migrations, and adding, merging and deleting runs.
Nothing here reads a figure."""
