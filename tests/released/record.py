"""Records what the installed Longlife offers, as a release: python -m tests.released.record NAME"""

import argparse
import shutil
import subprocess
import sys
from pathlib import Path

from tests.manual.pages import blocks_in, commands_in
from tests.outside import ROOT

RECORDS = Path(__file__).with_name("records")
_FILES = ("config/default.toml", "config/examples", "examples")
_PROGRAMS = ("sh", "python", "toml")


def surveyed():
    """In a process of its own, because it runs the command line."""
    command = [sys.executable, "-m", "tests.released.survey"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, f"The survey failed:\n{done.stderr}"
    return done.stdout


def programs_in(page):
    """Its blocks and their marks, less the text that it shows for people: the wording of that may change."""
    kept = []
    for block in blocks_in(page):
        kind, text = block.kind, block.text
        if kind == "console":
            kind, text = "sh", "".join(f"{command}\n" for command, _ in commands_in(block))
        elif block.values("from") or (block.values("output of") and kind != "json"):
            kind, text = (kind, text) if block.values("save as") else ("text", "...\n")
        if not block.values("not run") and (block.marks or kind in (*_PROGRAMS, "fix", "ouch")):
            marks = (f"<!-- {name}{f' `{only}`' if only else ''}: {value} -->\n" for name, only, value in block.marks)
            kept.append(f"{''.join(marks)}```{kind}\n{text}```\n")
    return "\n".join(kept)


def record(source, target):
    surface = surveyed()
    earlier = {page.read_text("utf-8") for page in RECORDS.glob("*/manual/*.md")}
    (target / "manual").mkdir(parents=True)
    (target / "surface.txt").write_text(surface, "utf-8")
    for page in (source / "README.md", *source.glob("docs/*.md")):
        programs = programs_in(page.read_text("utf-8"))
        if programs and programs not in earlier:
            (target / "manual" / page.name).write_text(programs, "utf-8")
    tracked = subprocess.run(["git", "ls-files", "-z", *_FILES], cwd=source, capture_output=True, text=True, check=True)
    for name in filter(None, tracked.stdout.split("\0")):
        if Path(name).suffix not in (".md", ".yml", ".yaml"):  # nothing here runs those
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(source / name, target / name)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", help="the release's version or commit")
    parser.add_argument("--source", type=Path, default=ROOT, help="the clone that it was built from; default: this one")
    options = parser.parse_args()
    target = RECORDS / options.name
    if target.exists():
        parser.error(f"{target} exists, and a release is never recorded again")
    if not (options.source / _FILES[0]).exists():
        parser.error(f"{options.source} is not a clone of Longlife")
    record(options.source, target)
    print(target)


if __name__ == "__main__":
    main()
