"""What a proof in text says, found the slow and obvious way."""

from collections import Counter


def steps(text):
    """Each addition as (number, literals, hints), and each deletion as (number, None, None)."""
    for words in map(str.split, text.splitlines()):
        if words[0] == "d":
            yield int(words[1]), None, None
        elif words[1] == "d":
            yield from ((int(word), None, None) for word in words[2:-1])
        elif words[0] not in "of":
            number, *rest = (int(word) for word in words if word not in "al")
            end = rest.index(0)
            yield number, rest[:end], rest[end + 1 : -1]
            if end == 0:
                return


def clauses(text):
    """For each added clause: born, died, size, uses, conflicts, whether it is in the core, and its uses there."""
    added, died = {}, {}
    for number, literals, hints in steps(text):
        if literals is None:
            died.setdefault(number, len(added))
        else:
            added[number] = (literals, [hint for hint in hints if hint > 0])
            if len(literals) < 2:
                died[number] = len(added)
    core, waiting = set(), [number for number, (literals, _) in added.items() if not literals]
    while waiting:
        if (number := waiting.pop()) in added and number not in core:
            core.add(number)
            waiting += added[number][1]
    used = Counter(hint for _, hints in added.values() for hint in hints)
    falsified = Counter(hints[-1] for _, hints in added.values() if hints)
    core_uses = Counter(hint for number in core for hint in added[number][1])
    return [
        [born, died.get(n), size, used[n] * (size > 1), falsified[n] * (size > 1), n in core, core_uses[n]]
        for born, (n, size) in enumerate(((n, len(literals)) for n, (literals, _) in added.items()), 1)
    ]


def trimmed(text):
    """The core of an LRAT proof, with each clause deleted after its last use."""
    added = [step for step in steps(text) if step[1] is not None]
    core = [step for step, row in zip(added, clauses(text), strict=True) if row[5]]
    last_user = {hint: number for number, _, hints in core for hint in hints}
    lines = []
    for number, literals, hints in core:
        lines.append([number, *literals, 0, *hints, 0])
        lines.append([number, "d", *{hint for hint in hints if last_user[hint] == number}, 0])
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)
