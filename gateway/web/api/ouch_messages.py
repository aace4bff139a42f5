"""OUCH messages, and the SoupBinTCP packets around them, as JSON in the shape of FIX's."""

from typing import Any

from longlife.engine.model.prices import format_price
from longlife.protocol import soup
from longlife.protocol.ouch.codec import decode_reply, decode_request
from longlife.protocol.ouch.reasons import CANCEL_WORDS, reject_words
from longlife.protocol.ouch.versions import MARKET_PRICE, OPTION_TAGS, PRICE_UNIT, Version

View = dict[str, Any]
_MEANINGS: dict[str, dict[Any, str]] = {
    "side": {"B": "buy", "S": "sell", "T": "short", "E": "short exempt"},
    "state": {"L": "live", "D": "dead"},
    "event": {"S": "start of day", "E": "end of day"},
    "customer": {"R": "retail", "N": "not retail", "L": "retail, with ELO"},
}
_LOGIN = (("username", 0, 6), ("password", 6, 10), ("session", 16, 10), ("sequence", 26, 20))
_PACKETS = {
    soup.LOGIN_REQUEST: "LoginRequest",
    soup.LOGIN_ACCEPTED: "LoginAccepted",
    soup.LOGIN_REJECTED: "LoginRejected",
    soup.LOGOUT_REQUEST: "LogoutRequest",
    soup.CLIENT_HEARTBEAT: "ClientHeartbeat",
    soup.DEBUG: "Debug",
    soup.UNSEQUENCED: "UnsequencedData",
}


def ouch_view(version: Version, direction: str, sequence: int, raw: bytes) -> View:
    """A field's `tag` is its offset, and an option's is its own tag. Requests are not numbered, and have 0."""
    fields = decode_request(version, raw) if direction == "in" else decode_reply(version, raw)
    letter = fields.pop("type")
    layout = (version.requests if direction == "in" else version.replies)[letter]
    return {
        "direction": direction,
        "sequence": sequence,
        "type": letter,
        "name": layout.name,
        "is_reject": direction == "out" and letter in "JI",
        "fields": [
            {
                "tag": layout.fields[name].at if name in layout.fields else OPTION_TAGS.get(name, 0),
                "name": name,
                "value": str(value),
                "meaning": _meaning(letter, name, value),
            }
            for name, value in fields.items()
        ],
    }


def _meaning(letter: str, name: str, value: Any) -> str | None:
    if name == "time_ns":
        seconds, nanoseconds = divmod(value, 10**9)
        return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}.{nanoseconds // 10**6:03}"
    if name.endswith("price"):
        return "market" if value == MARKET_PRICE else format_price(value * PRICE_UNIT)
    if name == "reason":
        return reject_words(value) if letter == "J" else CANCEL_WORDS.get(value) if letter in "CD" else None
    return _MEANINGS.get(name, {}).get(value)


def packet_view(direction: str, raw: bytes) -> View:
    """A SoupBinTCP packet from its type on, which is not an OUCH message, or not a sound one."""
    kind, payload = raw[:1], raw[1:].decode("latin-1")
    fields: list[tuple[int, str, str]] = []
    if kind == soup.LOGIN_REQUEST and payload:
        fields = [(at + 1, name, payload[at : at + size].strip(" ")) for name, at, size in _LOGIN]
    elif kind == soup.UNSEQUENCED:
        fields = [(1, "hex", raw[1:].hex(" "))]
    elif payload:
        fields = [(1, "reason" if kind == soup.LOGIN_REJECTED else "text", payload)]
    return {
        "direction": direction,
        "sequence": 0,
        "type": f"soup:{kind.decode('latin-1')}",
        "name": _PACKETS.get(kind, "Packet"),
        "is_reject": kind == soup.LOGIN_REJECTED and direction == "out",
        "fields": [{"tag": at, "name": name, "value": value, "meaning": None} for at, name, value in fields],
    }
