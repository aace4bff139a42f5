"""What QuickFIX's stock dictionaries say of the messages that a client sends us, as named sets of words.

`python -m tests.protocol.stock FOLDER` prints protocol/fix/standard.toml from the dictionaries in FOLDER.
"""

import itertools
import sys
import textwrap
from collections import defaultdict
from pathlib import Path
from xml.etree import ElementTree

VERSIONS = ("4.0", "4.1", "4.2", "4.3", "4.4", "5.0", "5.0SP1", "5.0SP2")
INBOUND = (*"012345ADFGHqVxeg", "AF")
_FORMATS = {
    "integer": ("INT", "LENGTH", "NUMINGROUP", "SEQNUM"),
    "decimal": ("FLOAT", "PRICE", "QTY", "AMT", "PRICEOFFSET", "PERCENTAGE"),
    "character": ("CHAR",),
    "boolean": ("BOOLEAN",),
    "timestamp": ("UTCTIMESTAMP", "TIME"),
    "date": ("UTCDATE", "UTCDATEONLY", "LOCALMKTDATE", "DATE"),
    "month": ("MONTHYEAR",),
    "day": ("DAYOFMONTH",),
    "time": ("UTCTIMEONLY", "TZTIMEONLY"),
    "list": ("MULTIPLEVALUESTRING", "MULTIPLECHARVALUE", "MULTIPLESTRINGVALUE"),
}
_PREFACE = """\
# What each version of FIX says of the messages that a client sends us. strictness.py reads it.
#
# A version lists its changes from the one before: words that are added, then after a / those that are taken away.
# 5..7 is 5, 6 and 7. A scope is the header with the trailer, a MsgType, or # and the tag that counts a group.
#
#   defined           the version's tags         values_TAG   the values that the tag may have
#   in_SCOPE          the tags allowed there     opens_#TAG   the tag that starts each entry
#   required_SCOPE    the tags needed there      is_FORMAT    the tags of that format
#
# tests/protocol/stock.py prints this file, and a test holds it to QuickFIX's stock dictionaries.
"""


def facts(folder, version):
    found = defaultdict(set)
    for name in ["FIXT11"] * version.startswith("5") + ["FIX" + version.replace(".", "")]:
        _read(ElementTree.parse(Path(folder) / f"{name}.xml").getroot(), found, version)
    return {name: words for name, words in found.items() if words}


def _read(root, found, version):
    fields = {field.get("name"): field for field in root.find("fields")}
    components = {each.get("name"): each for each in root.iterfind("components/component")}
    used = set()

    def walk(node, scope, is_needed):
        tags = []
        for child in node:
            needed = is_needed and child.get("required") == "Y"
            if child.tag == "component":
                tags += walk(components[child.get("name")], scope, needed)
                continue
            used.add(child.get("name"))
            tag = fields[child.get("name")].get("number")
            tags.append(tag)
            found[f"in_{scope}"].add(tag)
            if needed:
                found[f"required_{scope}"].add(tag)
            if child.tag == "group":
                found[f"opens_#{tag}"].add(walk(child, f"#{tag}", False)[0])
        return tags

    for part in ("header", "trailer"):
        walk(root.find(part), "header", True)
    for message in root.find("messages"):
        if message.get("msgtype") in INBOUND:
            walk(message, message.get("msgtype"), True)
    found["defined"] |= {field.get("number") for field in fields.values()}
    for field in (fields[name] for name in used - {"MsgType"}):
        tag = field.get("number")
        found[f"values_{tag}"] |= {value.get("enum") for value in field}
        for name, types in _FORMATS.items():
            if field.get("type") in types and (name != "character" or version >= "4.2"):  # before, CHAR was any text
                found[f"is_{name}"].add(tag)
    if version < "4.2":
        found["is_list"].add("18")


def _written(words):
    numbers = sorted(int(word) for word in words if word.isdecimal() and word == str(int(word)))
    runs = [[n for _, n in run] for _, run in itertools.groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])]
    parts = [f"{run[0]}..{run[-1]}" if len(run) > 2 else " ".join(map(str, run)) for run in runs]
    return " ".join(parts + sorted(words - set(map(str, numbers))))


def table(folder):
    lines, before = [_PREFACE.rstrip()], {}
    for version in VERSIONS:
        now = facts(folder, version)
        lines += ["", f'["{version}"]']
        for name in sorted(now.keys() | before.keys()):
            added, gone = now.get(name, set()) - before.get(name, set()), before.get(name, set()) - now.get(name, set())
            text = (_written(added) + (f" / {_written(gone)}" if gone else "")).strip()
            key = f'"{name}"' if "#" in name else name
            if len(text) > 90:
                lines += [f'{key} = """', *textwrap.wrap(text, 116, break_on_hyphens=False), '"""']
            elif text:
                lines.append(f'{key} = "{text}"')
        before = now
    return "\n".join(lines)


if __name__ == "__main__":
    print(table(sys.argv[1]))
