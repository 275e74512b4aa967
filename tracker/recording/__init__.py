"""What watches a search: the compiled loop that calls the measures, and the recorder that gathers their rows.
The measures themselves belong in `tracker/measures`, and what stores the rows in `tracker/spool`."""
