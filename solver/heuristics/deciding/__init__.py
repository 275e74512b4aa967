"""What to decide: which variable comes next, and with which value."""
