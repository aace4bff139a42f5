"""docs/codes.md has every code that the exchange can give, and no other."""

import ast
import functools
import re

from longlife.engine.model.terms import Cause
from longlife.gateway.entry.ouch.terms import _NOT_OFFERED
from tests.outside import ROOT

# Each maker of a refusal, and which of its arguments is the code.
REFUSERS = {"Rejection": 0, "Refusal": 0, "CommandError": 0, "error_response": 1, "_choice": 3}
CODE = re.compile(r"[A-Z]+(_[A-Z]+)*")


def documented(heading):
    section = (ROOT / "docs/codes.md").read_text("utf-8").split(f"\n## {heading}\n")[1].split("\n## ")[0]
    return re.findall(r"^\| `(\w+)` \| \S.* \|$", section, re.MULTILINE)


@functools.cache
def modules(folders):
    return {path: ast.parse(path.read_bytes()) for top in folders for path in (ROOT / top).rglob("*.py")}


def codes_in(node):
    texts = (part.value for part in ast.walk(node) if isinstance(part, ast.Constant) and isinstance(part.value, str))
    return {text for text in texts if CODE.fullmatch(text)}


def codes_given_to(makers, folders=("engine", "gateway")):
    """A code may be written in the call, or in a constant of its module."""
    found = set()
    for tree in modules(folders).values():
        constants = {ast.unparse(node.target): node.value for node in tree.body if isinstance(node, ast.AnnAssign)}
        for call in (node for node in ast.walk(tree) if isinstance(node, ast.Call)):
            at = makers.get(getattr(call.func, "id", None) or getattr(call.func, "attr", None))
            if at is not None and at < len(call.args):
                found |= codes_in(constants.get(ast.unparse(call.args[at]), call.args[at]))
    return found


def test_every_refusal_has_one_row():
    assert documented("Refusals") == sorted(codes_given_to(REFUSERS) | {code for code, _ in _NOT_OFFERED.values()})


def test_every_refusal_that_the_kit_names_has_one_row():
    assert documented("From the test kit") == sorted(codes_given_to({"Refused": 0}, ("testkit",)))


def test_every_cause_of_a_cancel_has_one_row():
    assert documented("Cancels and expiries") == sorted(cause.name for cause in Cause if cause is not Cause.REQUESTED)


def test_every_restatement_has_one_row():
    assert documented("Restatements") == sorted(codes_given_to({"restated": 1}) | {"REPRICED"})
