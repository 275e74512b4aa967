"""One file per measure, or a folder where it needs several, beside what they share.
A measure reads the solver's state or takes a detour, and never changes the search."""
