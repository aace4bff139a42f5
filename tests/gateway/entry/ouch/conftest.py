import pytest

from tests.ouch import Ouch
from tests.reused import reused_server

SETTINGS = {
    "": {},
    "-elo": {"designation": "retail-elo"},
    "-cancel": {"static_pricing": "cancel", "post_only": "cancel"},
    "-display": {"static_pricing": "display", "designation": "retail-elo"},
    "-self": {"member": "SELF"},
    "-guarded": {"password": "Sesame", "comp_ids": ["Desk"], "cancel_on_disconnect": True},
    "-slow": {"messages_per_second": 1},
    "-any": {"any_symbol": True},
    "-fresh": {"reset": "logon"},
    "-daily": {"reset": "daily"},
}
PORTS = [
    {"name": f"ouch{version}{suffix}", "member": "RETL", "protocol": f"ouch-{version / 10}", **settings}
    for version in (42, 50)
    for suffix, settings in SETTINGS.items()
] + [{"name": "standard", "member": "FIRM"}, {"name": "copy", "member": "RETL", "drop_copy": True}]
MEMBERS = [
    {"mpid": "RETL", "retail_attested": True, "elo_attested": True},
    {"mpid": "FIRM"},
    {"mpid": "SELF", "self_match": "decrement"},
]
SYMBOLS = [{"name": "AAPL", "previous_close": "10.00"}, {"name": "MSFT"}]

server = reused_server("session", ports=PORTS, members=MEMBERS, symbols=SYMBOLS)
day_server = reused_server("session", ports=PORTS, members=MEMBERS, symbols=SYMBOLS, clock={"schedule": "nasdaq"})


@pytest.fixture(params=[42, 50])
def version(request):
    return request.param


@pytest.fixture
def on(server, version):
    """Logs in to the version's port with that suffix."""
    return lambda suffix="", **login: Ouch(server, version, f"ouch{version}{suffix}").start(**login)


@pytest.fixture
def desk(on):
    return on()


@pytest.fixture
def contra(server):
    return server.session(comp_id="CONTRA")
