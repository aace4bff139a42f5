"""A strict port, over the wire."""

import pytest

from longlife.testkit import Exchange
from tests.harness import longlife, utc_now
from tests.protocol.stock import VERSIONS
from tests.reused import reused_server

PORTS = [{"name": "strict", "member": "RETL", "checks": "strict"}, {"name": "normal", "member": "FIRM"}]


server = reused_server("module", ports=PORTS)


@pytest.mark.parametrize(
    ("fields", "refusal"),
    [
        ("60={now}", "35=3|371=21|373=1"),
        ("21=1", "35=3|371=60|373=1"),
        ("21=1|60={now}|999=x", "35=3|371=999|373=0"),
        ("21=1|60={now}|9999=x", "35=3|371=9999|373=0"),
        ("21=1|60={now}|112=x", "35=3|371=112|373=2"),
        ("21=7|60={now}", "35=3|371=21|373=5"),
        ("21=1|60={now}|140=high", "35=3|371=140|373=6"),
        ("21=1|60={now}|100=XNYS", "35=8|150=8"),
    ],
)
def test_it_refuses_what_a_normal_port_takes(server, fields, refusal):
    fields = fields.format(now=utc_now())
    assert server.session("normal", version="4.2").buy("a", extra=fields)[0][150] == "0"
    strict = server.session("strict", version="4.2")
    assert strict.buy("a", extra=fields)[0].show(35, 371, 373, 150) == refusal
    assert strict.buy("a", extra=f"21=1|60={utc_now()}|100=XNAS|20006=R|5703=Y")[0].show(150, 5703) == "150=0|5703=Y"


def test_it_judges_the_logon_too(server):
    assert "FIX 4.2 does not define Username(553)" in server.connect("strict", version="4.2").log_on("553=me")[58]


@pytest.mark.parametrize("version", VERSIONS)
def test_the_kit_passes_it(server, version):
    with Exchange.attach(server.url) as exchange:
        order = exchange.client("strict", version=version).buy("AAPL", 100, "10.00")
        assert order.replace(shares=200).replace(price="10.01").leaves == 200
        assert order.cancel().status == "cancelled"


def test_the_order_command_passes_it(server):
    for words in (["buy", 100, "AAPL", "10.00"], ["cancel", 1]):
        done = longlife("order", *words, "--port", "strict", "--url", server.url)
        assert done.returncode == 0, done.stderr
    assert server.queue() == []
