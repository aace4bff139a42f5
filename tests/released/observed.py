"""The part of the surface that no schema declares, as a short session shows it: reports, metrics and JSON output.

This runs against every release, so it does only what the first one can.
"""

import contextlib
import json
import re

from longlife.testkit import Exchange, Refused
from tests.harness import longlife
from tests.outside import ROOT

SAMPLES = ROOT / "examples" / "samples"
LOBSTER = SAMPLES / "ZVZZT_2017-07-10_message_10.csv"
_CODED_TAGS = (20, 39, 102, 103, 150, 434, 5703, 5704, 9882, 20006)
_JSON_TYPES = {bool: "boolean", int: "number", float: "number", str: "string", list: "array", dict: "object"}


def add_session(surface, server):
    with Exchange.attach(server.url) as exchange:
        for version in ("4.2", "4.4"):
            for port in ("standard", "retail-elo"):
                _trade(surface, exchange, port, version)
        for message in exchange.feed().sync():
            _add_json(surface, f"Feed message {message['type']}", message)
        _add_metrics(surface, exchange.call("GET", "/metrics"))
    _add_json(surface, "ready file", server.ready)


def _trade(surface, exchange, port, version):
    desk, other = exchange.client(port, version=version), exchange.client("retail")

    def note(event):
        desk.sync()
        message = next(each for each in reversed(desk.messages) if each[35] in ("8", "9"))
        for tag, value in message.fields:
            subject = f"FIX {version} 35={message[35]} sent on {port}: {event}"
            surface.add(subject, tag, tag in _CODED_TAGS and json.dumps(value))

    order = desk.buy("AAPL", 300, "150.00")
    note("accepted")
    other.sell("AAPL", 100, "150.00")
    note("partly filled")
    exchange.advance(seconds=1)
    exchange.bust(order.fills[0])
    note("busted")
    order.replace(shares=400, price="150.01")
    note("replaced")
    order.cancel()
    note("cancelled")
    with contextlib.suppress(Refused):
        order.cancel()
    note("too late to cancel")
    desk.buy("AAPL", 100, "150.001")
    note("rejected")
    desk.buy("AAPL", 100, "150.00")
    other.sell("AAPL", 100, "150.00")
    note("filled")


def _add_metrics(surface, page):
    for name, kind in re.findall(r"^# TYPE (longlife_\w+) (\w+)", page, re.MULTILINE):
        samples = re.findall(rf"^{name}(?:_bucket)?{{(.*)}}", page, re.MULTILINE)
        surface.add("metrics", name, kind, *(f"{{{label}}}" for label in re.findall(r'(\w+)="', " ".join(samples))))


def add_output(surface, server, data_dir):
    """`ctl --json` and `book --json` print the API's answers, which the schema has."""
    commands = {
        "order": ("order", "buy", "100", "AAPL", "150.00", "--port", "retail-elo", "--url", server.url),
        "feed": ("feed", "--no-follow", "--url", server.url),
        "report": ("report", data_dir),
        "replay DATA_DIR": ("replay", data_dir, "--verify"),
        "replay FIX_LOG": ("replay", SAMPLES / "session.log"),
        "replay LOBSTER": ("replay", LOBSTER),
        "compare": ("compare", LOBSTER, "--seed", "1"),
    }
    for name, arguments in commands.items():
        text = _printed(*arguments, "--json")
        for each in text.splitlines() if name in ("order", "feed") else [text]:
            value = json.loads(each)
            _add_json(surface, f"longlife {name} --json" + (f" {value['type']}" if name == "feed" else ""), value)
    for place, column in enumerate(_printed("report", data_dir, "--csv").splitlines()[0].split(","), 1):
        surface.add("longlife report --csv", column, f"#{place}")


def _printed(*arguments):
    done = longlife(*arguments)
    assert done.returncode == 0, f"longlife {' '.join(map(str, arguments))} exited {done.returncode}:\n{done.stderr}"
    return done.stdout


def _add_json(surface, subject, value):
    if isinstance(value, list):
        for item in value:
            _add_json(surface, f"{subject}[]", item)
    elif isinstance(value, dict):
        for key, item in value.items():
            surface.add(subject, "_".join(key.split()), _JSON_TYPES.get(type(item)))
            _add_json(surface, f"{subject} .{key}", item)
