"""What a release offers to programs: subjects, the names that each has, and each name's traits.

As text, a line is `subject | subject -> name trait trait; name trait`. The traits are:

    #2           its place among the positional arguments
    =500         its default
    string, "a"  a type or a value that it takes or gives
    >=1, <=99    a limit on its value or length, which may only widen
    required     a program must give it; `absent` and `nullable`: an answer may lack it, or have null for it

A later release may add subjects, names and traits, except for the last two rows, which ask more of a program.
"""

from collections import defaultdict

BURDENS = {"required": "is now required", "absent": "may now be left out", "nullable": "may now be null"}
_LIMITS = {">=": 1, "<=": -1}


class Surface(defaultdict):
    def __init__(self):
        super().__init__(dict)

    def add(self, subject, name, *traits):
        """A false trait is left out, so that callers can write `is_required and "required"`."""
        self[subject].setdefault(str(name), set()).update("_".join(trait.split()) for trait in traits if trait)

    def __str__(self):
        alike = defaultdict(list)
        for subject, names in self.items():
            alike["; ".join(" ".join([name, *sorted(traits)]) for name, traits in names.items())].append(subject)
        return "".join(f"{' | '.join(subjects)} -> {names}\n" for names, subjects in alike.items())

    @classmethod
    def parse(cls, text):
        surface = cls()
        for line in text.splitlines():
            subjects, names = line.split(" -> ")
            for subject in subjects.split(" | "):
                surface[subject] = {
                    name: set(traits) for name, *traits in map(str.split, filter(None, names.split("; ")))
                }
        return surface


def breaks(then, now):
    """Each way in which a program written for `then` could fail on `now`, as a sentence."""
    gone = [subject for subject in then if subject not in now]
    parts = tuple(f"{subject}{joint}" for subject in gone for joint in " .[")
    found = [f"{subject} is gone" for subject in gone if not subject.startswith(parts)]
    for subject, names in then.items():
        if subject in gone:
            continue
        for name, traits in names.items():
            changes = _changes(traits, now[subject][name]) if name in now[subject] else ["is gone"]
            found += [f"{subject}: {name} {change}" for change in changes]
        added = (name for name, traits in now[subject].items() if name not in names and "required" in traits)
        found += [f"{subject}: {name} is new, and required" for name in added]
    return found


def _changes(then, now):
    for trait in sorted(then - now):
        if trait not in BURDENS and trait[:2] not in _LIMITS:
            yield f"has lost {trait}"
    for trait in sorted(now - then):
        if trait in BURDENS:
            yield BURDENS[trait]
        elif sign := _LIMITS.get(trait[:2]):
            earlier = [float(each[2:]) for each in then if each[:2] == trait[:2]]
            if not any(sign * limit >= sign * float(trait[2:]) for limit in earlier):
                yield f"must now be {trait}"
