"""A bare client for Nasdaq's dialect, which holds every report to the specification's layout."""

from longlife.protocol.fix.venues import INET
from tests.harness import pairs

SETTINGS = {
    "clock": {"schedule": "nasdaq"},
    "symbols": [{"name": name, "previous_close": "10.00"} for name in ("AAPL", "MSFT")],
    "members": [
        {"mpid": "FIRM"},
        {"mpid": "RETL", "retail_attested": True, "elo_attested": True, "market_maker": True},
    ],
    "ports": [
        {"name": "standard", "member": "RETL"},
        {"name": "nasdaq", "member": "FIRM", "dialect": "nasdaq"},
        {"name": "retail", "member": "RETL", "dialect": "nasdaq", "cancel_on_disconnect": True},
        {"name": "copy", "member": "FIRM", "drop_copy": True},
        {"name": "ouch42", "member": "RETL", "protocol": "ouch-4.2", "post_only": "cancel"},
        {"name": "inet-copy", "member": "RETL", "dialect": "nasdaq", "drop_copy": True},
    ],
}
LIMIT = "21=1|55=AAPL|54=1|38=300|40=2|44=10.00"
IN_EVERY_REPORT = {37, 17, 20, 76, 150, 39, 55, 54, 38, 32, 31, 151, 14, 6, 60}
AROUND_THE_BODY = {8, 9, 35, 49, 56, 57, 115, 34, 52, 10}
IN_GROUPS = {375}


def changed(fields, changes):
    """An empty value removes its field."""
    return "|".join(f"{tag}={value}" for tag, value in dict(pairs(f"{fields}|{changes}")).items() if value)


class Inet:
    def __init__(self, server, port="nasdaq", comp_id="DESK", version="4.2", next_out=1):
        self.server = server
        self.wire = server.connect(port, comp_id, version, next_out)
        self.wire.target = "INET"
        assert self.wire.log_on().show(35, 49) == "35=A|49=INET"

    def ask(self, msg_type, fields):
        return self._checked(self.wire.ask(msg_type, fields))

    def news(self):
        return self._checked(self.wire.sync())

    def _checked(self, messages):
        for message in messages:
            if message[35] == "8" and self.wire.version != "4.0":
                assert message.keys() >= IN_EVERY_REPORT
                assert (message[39] in "01245 68A", message[150] in "01245 68AD") == (True, True)
                layout = INET.replies[0x38]
                assert message.keys() - AROUND_THE_BODY - IN_GROUPS <= {*layout.required, *layout.optional}
                assert len(message.get(58, "")) <= 1
        return messages

    def order(self, changes="", name="a"):
        return self.ask("D", changed(f"11={name}|{LIMIT}", changes))

    def replace(self, changes="", name="b", old="a"):
        return self.ask("G", changed(f"11={name}|41={old}|{LIMIT}", changes))

    def cancel(self, changes="", name="c", old="a"):
        return self.ask("F", changed(f"11={name}|41={old}|55=AAPL|54=1|38=300", changes))

    def purge(self, changes=""):
        return self.ask("PQ", changed("11=p|1=ACCT|109=FIRM|22202=1", changes))

    def transcript(self):
        session = next(each for each in self.server.get("/sessions") if each["comp_id"] == self.wire.comp_id)
        return self.server.get(f"/sessions/{session['id']}/messages")


def shown(reports, *tags):
    return [report.show(*tags) for report in reports]


def at(server, time):
    server.post("/clock", to=f"2017-07-{time}:00-04:00")
