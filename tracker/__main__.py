"""Lets `python -m tracker` stand for the command `track`."""

from tracker.cli import main

if __name__ == "__main__":
    main()
