"""The rules for names, one line and one variable at a time."""

from collections import defaultdict


def resolved(entries):
    """`entries` are pairs of a name and a variable, in the order of their source. 0 is a constant bit."""
    under = defaultdict(list)
    for name, variable in entries:
        under[name].append(variable)
    names, seen = {}, defaultdict(int)
    for name, variable in entries:
        if variable and variable not in names:
            names[variable] = f"{name}[{seen[name]}]" if len(set(under[name])) > 1 else name
        seen[name] += 1
    return names
