"""Follows a page from top to bottom, and checks each block by its kind. docs/architecture.md lists kinds and marks."""

import json
import re
import tomllib

from longlife.testkit.configuration import merged, settings_for_tests, to_toml
from tests.manual.dialogues import FixDialogue, OuchDialogue
from tests.manual.pages import blocks_in, commands_in
from tests.manual.shown import assert_shows
from tests.outside import ROOT
from tests.testkit.outside_pytest import run_pytest

DIALOGUES = {"fix": FixDialogue, "ouch": OuchDialogue}
_TEST = re.compile(r"^(?:async )?def test_", re.MULTILINE)


class Reader:
    def __init__(self, terminal):
        self.terminal = terminal
        self._dialogues = {}
        self._modules = []

    def follow(self, text):
        """Goes on past a bad block, so that one run names them all."""
        faults = []
        steps = [(f"line {block.line}", self._check, block) for block in blocks_in(text)]
        for place, step, *arguments in [*steps, ("the end", self._end_dialogues), ("Python", self._run_python)]:
            try:
                step(*arguments)
            except (AssertionError, ValueError, SyntaxError, OSError) as error:
                faults.append(f"{place}: {error}")
        return faults

    def _check(self, block):
        parse = {"python": lambda text: compile(text, "block", "exec"), "json": json.loads, "toml": tomllib.loads}
        parse.get(block.kind, str)(block.text)
        if block.values("not run"):
            return
        for command in block.values("before"):
            self.terminal.run(command)
        for name in block.values("save as"):
            (self.terminal.folder / name).write_text(block.text, "utf-8")
        if source := block.value("from"):
            assert_shows(f"...\n{block.text}\n...", (ROOT / source).read_text("utf-8"))
        elif command := block.value("output of"):
            assert_shows(block.text, self.terminal.run(command, int(block.value("exits") or 0)))
        elif block.kind in ("sh", "console"):
            self._type(block)
        elif block.kind in DIALOGUES:
            self._converse(block)
        elif block.kind == "python":
            self._keep_python(block)
        elif block.kind == "toml":
            self._load_toml(block)
        else:
            is_used = block.value("save as") and block.value("after")
            assert is_used, f"nothing checks this `{block.kind}` block: see docs/architecture.md"
        for command in block.values("after"):
            self.terminal.run(command)

    def _type(self, block):
        outputs = []
        for command, shown in commands_in(block):
            if not block.value("not run", command):
                status, interrupt = int(block.value("exits", command) or 0), block.value("until Ctrl-C", command)
                outputs.append(("\n".join(shown), self.terminal.run(command, status, interrupt)))
        for shown, printed in outputs:
            if shown.strip():
                assert_shows(shown, printed)

    def _converse(self, block):
        if session := block.value("session"):
            self._dialogues[block.kind] = DIALOGUES[block.kind](self.terminal, *session.split())
        assert block.kind in self._dialogues, "the first dialogue needs a mark such as <!-- session: standard -->"
        self._dialogues[block.kind].hold(block.text)

    def _end_dialogues(self):
        for dialogue in self._dialogues.values():
            dialogue.assert_nothing_more()

    def _load_toml(self, block):
        """A certification plan, or a part of the configuration."""
        settings = tomllib.loads(block.text)
        if "steps" in settings:
            text, command = block.text, "longlife certify --show --plan block.toml"
        else:
            default = settings_for_tests()
            for table, key in (("symbols", "name"), ("members", "mpid"), ("ports", "name")):
                settings[table] = list({row[key]: row for row in default[table] + settings.get(table, [])}.values())
            text, command = to_toml(merged(default, settings)), "longlife config --check block.toml"
        (self.terminal.folder / "block.toml").write_text(text, "utf-8")
        self.terminal.run(command)

    def _keep_python(self, block):
        """A block with no test function runs as a script."""
        code = self.terminal.for_server(block.text)
        script = f"def test_script():\n    exec({code!r}, {{'__name__': '__main__'}})\n"
        self._modules.append(f"test_line_{block.line}.py")
        (self.terminal.folder / self._modules[-1]).write_text(code if _TEST.search(code) else script, "utf-8")

    def _run_python(self):
        if self._modules:
            output = run_pytest(self.terminal.folder, *self._modules, plugins=["pytest_asyncio.plugin"])
            passed = re.fullmatch(r"(\d+) passed in .*", output.splitlines()[-1])
            assert passed and int(passed[1]) >= len(self._modules), output
