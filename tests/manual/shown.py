"""Whether what a page shows is what happened. `...` stands for anything, in a line or as lines."""

import json
import re

_RANDOM_ID = re.compile(r"(?<= )(?=\d*[a-f])[0-9a-f]{8}\b")  # as `longlife order` makes a ClOrdID


def fits(shown, real):
    return re.fullmatch(".*".join(map(re.escape, re.split(r" ?\.\.\. ?", shown))), real, re.DOTALL) is not None


def assert_shows(shown, real):
    """Text must be whole, but for its spacing. JSON may be any part of the answer, and may leave out fields."""
    try:
        part, whole = json.loads(shown), json.loads(real)
    except ValueError:
        is_shown = fits(" ".join(_RANDOM_ID.sub("...", shown).split()), " ".join(real.split()))
    else:
        is_shown = any(_is_part(part, each) for each in _nested(whole))
    assert is_shown, f"the page shows\n{shown}\nbut it is\n{real}"


def _nested(value):
    yield value
    for child in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        yield from _nested(child)


def _is_part(part, whole):
    if type(part) is not type(whole):
        return part == "..."
    if isinstance(part, dict):
        return all(key in whole and _is_part(value, whole[key]) for key, value in part.items())
    if isinstance(part, list):
        rest = iter(whole)
        return all(any(_is_part(item, each) for each in rest) for item in part) and bool(part) == bool(whole)
    return fits(part, whole) if isinstance(part, str) else part == whole
