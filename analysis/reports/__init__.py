"""Results as text for people: tables, summaries that fit a screen, the verdicts of `rank` and `race`, and the report.
The report is one HTML page, whose templates are in `templates/`."""
