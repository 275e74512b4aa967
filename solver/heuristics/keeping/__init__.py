"""What to keep: how learnt clauses are judged, and which of them a cleaning deletes."""
