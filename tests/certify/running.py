"""Runs plans: through the command, or in this process against a client on a thread."""

import contextlib
import importlib.util
import io
import json
import sys
import threading

from longlife.certify.checklist import Checklist
from longlife.certify.run import Options, Run
from longlife.testkit import Client
from tests import outside
from tests.harness import longlife

EXAMPLES = outside.ROOT / "examples" / "certify"
COMMAND = [sys.executable, "-P", "-m", "longlife.gateway", "certify"]
KIT_CLIENT = [sys.executable, str(EXAMPLES / "kit_client.py")]


def _example(name):
    spec = importlib.util.spec_from_file_location(f"certify_example_{name}", EXAMPLES / f"{name}.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


script = _example("script")


class Over(Exception):
    pass


class Desk(_example("kit_client").KitDesk):
    """The example's, which stops when the run is over."""

    def __init__(self, client, is_over):
        self.is_over = is_over
        super().__init__(client)

    def wait(self, condition):
        super().wait(lambda: self.is_over.is_set() or condition())
        if self.is_over.is_set():
            raise Over


def certify(*arguments, **options):
    """The exit status, and the JSON."""
    done = longlife("certify", "--json", *arguments, **options)
    assert done.stdout, done.stderr
    return done.returncode, json.loads(done.stdout)


def not_passed(result):
    return [step for step in result["steps"] if step["verdict"] != "pass"]


def run_with(exchange, plan, port, behave, wait_s=3, comp_id="DESK", **client_options):
    """`behave` is given a desk that has logged on."""
    run = Run(plan, exchange, Options(port, wait_s=wait_s), checklist := Checklist(io.StringIO()))
    protocol = next(each["protocol"] for each in exchange.call("GET", "/ports") if each["name"] == port)
    client = Client(exchange.address(port), comp_id, protocol=protocol, **{"heartbeat_s": 1} | client_options)
    is_over = threading.Event()

    def work():
        with contextlib.suppress(Over, AssertionError):  # a defective client may wait in vain
            behave(Desk(client, is_over))

    thread = threading.Thread(target=work, daemon=True)
    checklist.begin = lambda outcome, where: thread.start()
    try:
        return run.carry_out()
    finally:
        is_over.set()
        thread.join(15)
        client.disconnect()
