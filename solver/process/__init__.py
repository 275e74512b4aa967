"""What a search needs from the operating system: signals, memory limits, forks, and a disk that fails for a moment.
Nothing here can change a search."""
