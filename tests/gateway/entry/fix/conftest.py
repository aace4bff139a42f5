import pytest

from tests.reused import reused_server

STATE = (11, 41, 150, 39, 38, 14, 151)


class Desk:
    """A session under test, and another that trades against it. Reports read as in FIX 4.4, whatever the version."""

    def __init__(self, server, version, port="standard"):
        self.server = server
        self.version = version
        self.wire = server.session(port, version=version)
        self.contra = server.session(comp_id="CONTRA")
        self.last = None

    def states(self, reports):
        self.last = reports[-1] if reports else None
        return [self._state(report) for report in reports]

    def _state(self, report):
        if report[35] == "9":
            return f"refused {report.show(11, 41, 39, 102)}"
        shown = {tag: report[tag] for tag in STATE if tag in report}
        assert (20 in report) == (self.version == "4.2")
        if report.get(20) == "3":
            assert report[150] == report[39]
            shown[150] = "I"
        elif report.get(20) and report[150] in "12":
            assert (report[150] == "2") == (report[39] == "2")
            shown[150] = {"0": "F", "1": "H"}[report[20]]
        elif report.get(20) and report.show(150, 14) == "150=5|14=0":
            assert report[39] == "5"
            shown[39] = "0"
        return "|".join(f"{tag}={value}" for tag, value in shown.items())

    def ask(self, msg_type, fields):
        return self.states(self.wire.ask(msg_type, fields))

    def buy(self, shares=300, extra="", name="X", price="10.00"):
        return self.states(self.wire.buy(name, shares, price, extra))

    def replace(self, fields, name="Y", old="X"):
        return self.ask("G", f"11={name}|41={old}|{'' if fields.startswith('40=') else '40=2|'}{fields}")

    def cancel(self, name="Y", old="X", extra=""):
        return self.ask("F", f"11={name}|41={old}|{extra}")

    def status(self, name="X"):
        return self.ask("H", f"11={name}|55=AAPL|54=1")

    def hit(self, shares, price="10.00", extra=""):
        self.contra.sell(self.contra.next_out, shares, price, extra)
        return self.news()

    def bust(self, match_id=1):
        self.server.post(f"/trades/{match_id}/bust")
        return self.news()

    def at(self, day, time):
        """In July 2017, which the test clock starts on the 10th of."""
        self.server.post("/clock", to=f"2017-07-{day}T{time}:00-04:00")
        return self.news()

    def news(self):
        return self.states(self.wire.sync())

    def code(self):
        return self.last[58].partition(":")[0]


@pytest.fixture(params=["4.2", "4.4"])
def version(request):
    return request.param


@pytest.fixture
def desk(server, version):
    return Desk(server, version)


nasdaq_server = reused_server(
    "session",
    clock={"schedule": "nasdaq"},
    ports=[
        {"name": "standard", "member": "FIRM"},
        {"name": "copy", "member": "FIRM", "drop_copy": True},
        {"name": "locked", "member": "FIRM", "password": "open-sesame"},
    ],
    symbols=[{"name": "AAPL", "previous_close": "10.00"}],
)


@pytest.fixture
def day_desk(nasdaq_server, version):
    """Under real hours, from 10:00 on a Monday."""
    return Desk(nasdaq_server, version)
