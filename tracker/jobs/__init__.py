"""What a run is to do: its settings, the solver that they name, and the key by which a sweep knows it."""
