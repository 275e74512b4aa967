"""The plots, a file per topic. `gallery.py` names them, and `drawing.py` holds the house style.
A plot draws what a query or a statistic returns, and computes nothing of its own."""
