"""When to restart, how much of the trail a restart keeps, and the modes that restart often or seldom."""
