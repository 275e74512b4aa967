"""Results as text for people: tables, summaries that fit a screen, and the HTML report."""
