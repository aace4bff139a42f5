"""One entry of a session's messages, read the same way whether it is FIX, OUCH or an event of the connection."""

from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import Literal

from longlife.certify.outcome import View
from longlife.protocol.ouch.from_fix import SIDES
from longlife.protocol.ouch.versions import IMMEDIATE, MARKET_HOURS, MARKET_PRICE, SYSTEM_HOURS
from longlife.protocol.vocabulary import SIDE, TIME_IN_FORCE
from longlife.testkit.errors import as_text

Answer = Literal["accepted", "refused", "pending"]

_FIX_KINDS = {
    "0": "heartbeat",
    "1": "test_request",
    "2": "resend_request",
    "3": "reject",
    "4": "sequence_reset",
    "5": "logout",
    "A": "logon",
    "j": "reject",
    "D": "order",
    "F": "cancel",
    "G": "replace",
    "H": "status",
    "AF": "status",
    "8": "report",
    "9": "report",
}
_OUCH_KINDS = {"O": "order", "X": "cancel", "U": "replace", "M": "replace", "soup:L": "logon", "soup:O": "logout"}
_OUCH_ANSWERS: dict[str, dict[str, Answer]] = {  # by the type of the request, then of the reply
    "O": {"A": "accepted", "J": "refused"},
    "U": {"U": "accepted", "J": "refused"},
    "M": {"M": "accepted"},
    "X": {"C": "accepted", "P": "pending", "I": "refused"},
}
_SIDE_NAMES = {word.fix[54]: word.name for word in SIDE.words}
_OUCH_SIDE_NAMES = {letter: _SIDE_NAMES[code] for code, letter in SIDES.items()}
_TIME_NAMES = {word.fix[59]: word.name for word in TIME_IN_FORCE.words if len(word.fix) == 1}
_OUCH_42_TIMES = {str(IMMEDIATE): "ioc", str(MARKET_HOURS): "mday", str(SYSTEM_HOURS): "sday"}
_CROSSES = {"O": "on_open", "C": "on_close"}
_ENVELOPE = (8, 9, 10, 34, 35, 49, 52, 56)


@dataclass(frozen=True)
class Terms:
    """What a request says. None is for what it leaves unsaid."""

    side: str | None = None
    shares: Decimal | None = None
    symbol: str | None = None
    price: Decimal | None = None
    time_in_force: str | None = None
    elo: bool | None = None
    principal: bool | None = None


class Line:
    def __init__(self, view: View, protocol: str) -> None:
        self.view = view
        self.is_fix = protocol == "fix"
        self._protocol = protocol
        self.is_inbound = view["direction"] == "in"
        self.sequence: int = view["sequence"]
        self.cursor: int = view["cursor"]
        self.explanation: str = view.get("explanation") or ""
        self._values: dict[str, str] = {}
        for field in reversed(view["fields"]):
            self._values |= {str(field["tag"]): field["value"], field["name"] or "": field["value"]}
        self.kind = self._kind()
        self.id = self.get("11" if self.is_fix else "id")

    def _kind(self) -> str:
        view = self.view
        if "event" in view:
            return "logon" if view["event"] == "login_accepted" else str(view["event"])
        if self.is_fix:
            return _FIX_KINDS.get(view["type"], "other")
        if view["type"] == "X" and self.is_inbound and self.number("shares"):
            return "replace"  # down to that many shares
        return _OUCH_KINDS.get(view["type"], "other") if self.is_inbound else "report"

    def get(self, tag_or_name: str) -> str:
        return self._values.get(tag_or_name, "")

    def number(self, tag_or_name: str) -> int:
        text = self.get(tag_or_name).strip()
        return int(text) if text.isascii() and text.isdecimal() and len(text) < 20 else 0

    def is_from_client(self, *kinds: str) -> bool:
        return self.is_inbound and self.kind in kinds

    def is_to_client(self, *kinds: str) -> bool:
        return not self.is_inbound and self.kind in kinds

    @property
    def may_be_repeat(self) -> bool:
        """On OUCH any order or replace may be sent again, unmarked."""
        if self.is_fix:
            return "Y" in (self.get("43").upper(), self.get("97").upper())
        return self.view["type"] in ("O", "U")

    @property
    def is_fill(self) -> bool:
        return self.kind == "report" and (self.number("32") > 0 if self.is_fix else self.view["type"] == "E")

    @property
    def order_id(self) -> int:
        return self.number("37" if self.is_fix else "order_id")

    def answer_to(self, request: "Line") -> Answer | None:
        if self.is_inbound:
            return None
        if not self.is_fix:
            if request.view["type"] == "U" and self.view["type"] == "C" and self.id == request.get("old_id"):
                return "refused"
            return _OUCH_ANSWERS[request.view["type"]].get(self.view["type"]) if self.id == request.id else None
        if self.kind == "reject":
            return "refused" if self.number("45") == request.sequence else None
        if self.kind != "report" or self.id != request.id:
            return None
        return "refused" if self.view["is_reject"] else "pending" if self.get("39") == "6" else "accepted"

    def reason(self) -> str:
        """Of a refusal, a Logout or a disconnection."""
        meaning = next((field["meaning"] for field in self.view["fields"] if field["name"] == "reason"), None)
        return as_text(self.explanation or self.get("Text") or meaning or "no reason was given").rstrip(".")

    def terms(self, designation: str) -> Terms:
        if self.is_fix:
            retail, flag = self.get("20006"), self.get("5703")
            time = _TIME_NAMES.get(self.get("59") or "0")
            return Terms(
                _SIDE_NAMES.get(self.get("54")),
                _decimal(self.get("38")),
                self.get("55") or None,
                _decimal(self.get("44")),
                _CROSSES.get(self.get("9355"), time),
                flag == "Y" or (designation == "retail-elo" and "N" not in (flag, retail)),
                (self.get("528") or self.get("47")) in ("P", "G"),
            )
        units, customer = self.number("price"), self.get("customer")
        times = _OUCH_42_TIMES if self._protocol == "ouch-4.2" else _TIME_NAMES
        return Terms(
            _OUCH_SIDE_NAMES.get(self.get("side")),
            _decimal(self.get("shares")),
            self.get("symbol") or None,
            None if units in (0, MARKET_PRICE) else Decimal(units).scaleb(-4),
            _CROSSES.get(self.get("cross"), times.get(self.get("time_in_force"))),
            customer == "L" or (designation == "retail-elo" and customer != "N"),
            self.get("capacity") == "P",
        )

    def __str__(self) -> str:
        view = self.view
        is_event = "event" in view and self.kind not in ("heartbeat", "logon")
        arrow = "--" if is_event else "->" if self.is_inbound else "<-"
        words = [arrow, f"#{self.sequence}" if self.sequence else "", view["name"]]
        for field in view["fields"]:
            if not self.is_fix:
                value = field["meaning"] if field["name"].endswith("price") else field["value"]
                words.append(f"{field['name']}={value}" if value and field["name"] != "time_ns" else "")
            elif field["tag"] not in _ENVELOPE:
                label = f"{field['name']}({field['tag']})" if field["name"] else field["tag"]
                words.append(f"{label}={field['value']}")
        words.append(f"[{self.explanation}]" if self.explanation else "")
        return as_text(" ".join(filter(None, words)))


def _decimal(text: str) -> Decimal | None:
    try:
        number = Decimal(text)
    except InvalidOperation:
        return None
    return number if number.is_finite() and abs(number.adjusted()) < 20 else None
