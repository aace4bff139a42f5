"""A FIX message as JSON, with its tags and coded values named."""

import re
from typing import Any

from longlife.protocol.fix import tags
from longlife.protocol.fix.fields import FIELDS
from longlife.protocol.fix.masking import HIDDEN, loose_fields
from longlife.protocol.fix.msgtypes import name_of
from longlife.protocol.fix.venues import EVERY_LAYOUT
from longlife.protocol.vocabulary import SIDE, TIME_IN_FORCE, TYPE, Term


def _phrases(term: Term, tag: int) -> dict[str, str]:
    """The labels, as in mid-sentence, of the words that this tag says alone."""
    return {word.fix[tag]: word.label[0].lower() + word.label[1:] for word in term.words if word.fix.keys() == {tag}}


_TYPE_NAMES = {name_of(code): layout.name for code, layout in EVERY_LAYOUT.items()}
_REJECT_TYPES = ("3", "9", "j", "Y")
_STATES = {
    "0": "new",
    "1": "partly filled",
    "2": "filled",
    "4": "cancelled",
    "5": "replaced",
    "6": "pending cancel",
    "8": "rejected",
    "C": "expired",
}
_CAPACITIES = {"A": "agency", "R": "riskless principal", "P": "principal"}
_DISPLAYS = {word.fix[tags.DISPLAY_INST]: word.label for word in TYPE.words if tags.DISPLAY_INST in word.fix}
_DISPLAYS |= {"Y": "Price to Comply", "L": "Post-Only, attributed", "M": "midpoint", "I": "imbalance-only"}
_MEANINGS = {
    tags.MSG_TYPE: _TYPE_NAMES,
    tags.SIDE: _phrases(SIDE, tags.SIDE),
    tags.ORD_TYPE: _phrases(TYPE, tags.ORD_TYPE) | {"P": "pegged"},
    tags.ORD_STATUS: _STATES,
    tags.EXEC_TYPE: _STATES
    | {"D": "restated", "F": "trade", "G": "trade correction", "H": "trade bust", "I": "status"},
    tags.TIME_IN_FORCE: _phrases(TIME_IN_FORCE, tags.TIME_IN_FORCE),
    tags.RULE80A: _CAPACITIES,
    tags.ORDER_CAPACITY: _CAPACITIES,
    tags.DISPLAY_INST: _DISPLAYS,
    tags.CROSS_TYPE: {"O": "opening cross", "C": "closing cross", "E": "M-ELO"},
    tags.CUSTOMER_TYPE: {"R": "retail", "N": "not retail"},
    tags.SUBSCRIPTION_REQUEST_TYPE: {"0": "snapshot", "1": "subscribe", "2": "stop"},
    tags.MD_UPDATE_TYPE: {"0": "full refresh", "1": "incremental"},
    tags.AGGREGATED_BOOK: {"Y": "by price level", "N": "by order"},
    tags.MD_ENTRY_TYPE: {"0": "bid", "1": "offer", "2": "trade"},
    tags.MD_UPDATE_ACTION: {"0": "new", "1": "change", "2": "delete"},
    tags.SECURITY_TRADING_STATUS: {"2": "halted", "5": "quoting", "17": "trading", "20": "unknown", "21": "quoting"},
    tags.TRAD_SES_STATUS: {"1": "halted", "2": "open", "3": "closed", "4": "pre-market", "5": "post-market"},
}
_NAMED_FIELD = re.compile(r"[A-Za-z]\(([0-9]{1,9})\)")


def message_view(direction: str, raw: bytes) -> dict[str, Any]:
    """One that came in may lack any field, be of any type, or be garbled."""
    fields = [(tag, "*" if value and tag in HIDDEN else value.decode("latin-1")) for tag, value in loose_fields(raw)]
    by_tag = dict(reversed(fields))
    msg_type = by_tag.get(tags.MSG_TYPE, "")
    number = by_tag.get(tags.MSG_SEQ_NUM, "").lstrip("0")
    response = by_tag.get(tags.MASS_CANCEL_RESPONSE, by_tag.get(tags.PURGE_REQUEST_RESPONSE))
    is_refusal = "8" in (by_tag.get(tags.ORD_STATUS), by_tag.get(tags.EXEC_TYPE)) or response == "0"
    return {
        "direction": direction,
        "sequence": int(number) if number.isdecimal() and len(number) < 20 else 0,
        "type": msg_type,
        "name": _TYPE_NAMES.get(msg_type, f"35={msg_type}"),
        "is_reject": direction == "out" and (msg_type in _REJECT_TYPES or is_refusal),
        "fields": [
            {
                "tag": tag,
                "name": FIELDS[tag][0] if tag in FIELDS else None,
                "value": value,
                "meaning": _MEANINGS[tag].get(value) if tag in _MEANINGS else None,
            }
            for tag, value in fields
        ],
    }


def point_at_causes(views: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Gives each Reject the field that caused it, and marks that field in the message that it refers to."""
    received: dict[int, dict[str, Any]] = {}
    for view in views:
        if view["direction"] == "in":
            received[view["sequence"]] = view
        elif view["type"] in ("3", "j") and view["is_reject"]:
            values = {field["tag"]: field["value"] for field in reversed(view["fields"])}
            number = values.get(tags.REF_SEQ_NUM, "")
            number = int(number) if number.isdecimal() and len(number) < 20 else 0
            tag = _tag_at_fault(values)
            found = [field for field in received.get(number, {}).get("fields", ()) if field["tag"] == tag]
            for field in found:
                field["at_fault"] = True
            name, value = FIELDS[tag][0] if tag in FIELDS else None, found[0]["value"] if found else None
            view["cause"] = {"sequence": number, "tag": tag, "name": name, "value": value}
    return views


def _tag_at_fault(reject: dict[int, str]) -> int | None:
    """Other engines expect no RefTagID(371) with some reasons, so there the Text names it."""
    text, given = reject.get(tags.TEXT, ""), reject.get(tags.REF_TAG_ID, "")
    if given.isdecimal() and len(given) < 20:
        return int(given)
    named = _NAMED_FIELD.search(text)
    return int(named[1]) if named else tags.MSG_TYPE if "35=" in text else None
