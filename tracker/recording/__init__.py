"""Watches a search: the compiled loop that calls the measures, and the rows that it gathers."""
