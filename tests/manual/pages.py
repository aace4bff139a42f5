"""The fenced blocks of a page, each with the marks in the HTML comments just above it."""

import re
import textwrap
from dataclasses import dataclass

from tests.outside import ROOT

PAGES = [ROOT / "README.md", ROOT / "examples" / "README.md", *sorted(ROOT.glob("docs/*.md"))]
MARKS = ("not run", "until Ctrl-C", "before", "after", "exits", "output of", "save as", "from", "session")
_BLOCK = re.compile(
    r"^(?P<marks>(?: *<!--.*-->\n+)*) *(?P<fence>```+|~~~+)(?P<kind>.*)\n(?P<text>(?s:.*?))^ *(?P=fence)$", re.MULTILINE
)
_MARK = re.compile(r" *<!-- (?P<name>[^:`]+?)(?: `(?P<only>[^`]+)`)?: (?P<value>.+) -->")


@dataclass
class Block:
    line: int
    kind: str
    text: str
    marks: list[tuple[str, str | None, str]]  # a name, the words that pick one command, and a value

    def values(self, name):
        """Of the marks that are for the whole block."""
        return [value for each, only, value in self.marks if each == name and only is None]

    def value(self, name, command=""):
        found = (value for each, only, value in self.marks if each == name and (only is None or only in command))
        return next(found, None)


def blocks_in(text):
    assert not re.search(r"^[ >]*(```|~~~)", _BLOCK.sub("", text), re.MULTILINE), "a fence is unclosed, or in a quote"
    blocks = []
    for found in _BLOCK.finditer(text):
        line, marks = text.count("\n", 0, found.start("fence")) + 1, []
        for comment in filter(None, found["marks"].splitlines()):
            mark = _MARK.fullmatch(comment)
            assert mark and mark["name"] in MARKS, f"line {line}: {comment} is none of the marks {MARKS}"
            assert (mark["only"] or "") in found["text"], f"line {line}: {comment} picks no command"
            marks.append(mark.groups())
        blocks.append(Block(line, found["kind"].strip(), textwrap.dedent(found["text"]), marks))
    return blocks


def commands_in(block):
    """Each command, with the lines shown after it. Only a `console` block shows any, and prompts with `$ `."""
    commands, lines = [], iter(block.text.splitlines())
    for line in lines:
        if block.kind == "console" and not line.startswith("$ "):
            assert commands, "a console block starts with `$ `"
            commands[-1][1].append(line)
        elif line.strip() and not line.startswith("#"):
            command = line.removeprefix("$ ")
            while _is_unfinished(command):
                command += "\n" + next(lines)
            commands.append((command, []))
    return commands


def _is_unfinished(command):
    if here := re.search(r"<<'?(\w+)", command):
        return not command.endswith("\n" + here[1])
    bare = re.sub(r"""\\.|'[^']*'|"(?:\\.|[^"\\])*"|(?<=\s)#[^\n]*""", "", command, flags=re.DOTALL).rstrip()
    return bare.endswith(("\\", "|", "&&")) or "'" in bare or '"' in bare
