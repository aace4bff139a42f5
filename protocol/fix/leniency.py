"""What a lenient port mends: mistakes that leave a message one clear meaning. Each mend is told in a sentence."""

from typing import Final

from longlife.protocol.fix import msgtypes, tags
from longlife.protocol.fix.fields import FIELDS, HEADER, UNCHECKED, label
from longlife.protocol.fix.host import Limits
from longlife.protocol.fix.message import TAG_REPEATED, WRONG_FORMAT, YES, Message
from longlife.protocol.fix.session import frame
from longlife.protocol.fix.validation import sending_time_fault, stray_tag
from longlife.protocol.fix.values import format_timestamp, printable
from longlife.protocol.fix.versions import BY_APPL_VER_ID, FIXT

Fields = list[tuple[int, bytes]]

_MOST_ROUNDS: Final = 12  # each reads the whole message again
_MOST_NAMED: Final = 10
_HEADER: Final = frozenset(HEADER)
_BODY: Final = frozenset(FIELDS) - _HEADER - frozenset(UNCHECKED)
_TRUTHS: Final = {b"y": b"Y", b"yes": b"Y", b"true": b"Y", b"n": b"N", b"no": b"N", b"false": b"N"}
_APPL_VER_IDS: Final = {b"FIX.%b" % version.name.encode(): code for code, version in BY_APPL_VER_ID.items()}
_ASSUMED: Final = {
    msgtypes.LOGON: (tags.ENCRYPT_METHOD, b"0", "no encryption"),
    msgtypes.RESEND_REQUEST: (tags.END_SEQ_NO, b"0", "everything"),
}


def mend(message: Message, wall_ns: int) -> list[str]:
    """Loads the message again as it was meant, and says what that took. Other faults stay, to be refused as ever."""
    notes: list[str] = []
    for _ in range(_MOST_ROUNDS):
        fields = message.fields()[2:-1]
        begin_string = message.value(tags.BEGIN_STRING)
        note = _tidy(fields) or _settle_problem(message, fields) or _fill_in(message, fields, wall_ns)
        if not note and begin_string in _APPL_VER_IDS:
            note = _move_to_fixt(message, fields)
            begin_string = FIXT
        note = note or _clarify_order(message, fields)
        if not note:
            break
        raw = frame(begin_string, b"".join([b"%d=%b\x01" % field for field in fields]))
        original = message.raw()
        if not message.load(raw, 0, len(raw)):  # a data field has lost the length that kept its bytes together
            message.load(original, 0, len(original))
            break
        notes.append(note)
    return notes


def clock_notes(message: Message, wall_ns: int, limits: Limits, held_ns: int) -> list[str]:
    fault = sending_time_fault(message, wall_ns, limits.sending_time_tolerance_ns, held_ns)
    return [] if fault is None else [fault.text]


def restart_note(expected: int) -> str:
    return (
        f"MsgSeqNum(34)=1 came where {expected} was due, without ResetSeqNumFlag(141)=Y. Both numbers were reset, "
        "so earlier reports cannot be resent"
    )


def _tidy(fields: Fields) -> str:
    empty = [tag for tag, value in fields if not value]
    if empty:
        fields[:] = [field for field in fields if field[1]]
        return f"Ignored, for want of a value: {_labels(empty)}"
    # A tag that we do not know may be a header field itself, as the Hops are, so it does not start the body.
    body_at = next((at for at, field in enumerate(fields) if field[0] in _BODY), len(fields))
    late = [tag for tag, _ in fields[body_at:] if tag in _HEADER and tag not in UNCHECKED]
    if fields and fields[0][0] != tags.MSG_TYPE and any(tag == tags.MSG_TYPE for tag, _ in fields):
        late.append(tags.MSG_TYPE)
    if not late:
        return ""
    fields.sort(key=lambda field: (field[0] != tags.MSG_TYPE, field[0] not in _HEADER))
    return f"Moved to its place in the header: {_labels(late)}"


def _settle_problem(message: Message, fields: Fields) -> str:
    tag: int = message.problem_tag
    if message.problem == TAG_REPEATED:
        places = [at for at, field in enumerate(fields) if field[0] == tag]
        if len(places) > 1 and len({fields[at][1] for at in places}) == 1:
            fields[:] = [field for at, field in enumerate(fields) if field[0] != tag or at == places[0]]
            return f"{label(tag)} came {len(places)} times with the same value, and was read once"
    elif message.problem == WRONG_FORMAT:
        sent = message.value(tag)
        if FIELDS[tag][1] == "BOOLEAN" and sent.lower() in _TRUTHS:
            _put(fields, tag, _TRUTHS[sent.lower()])
            return f"{label(tag)}={printable(sent)} was read as {_TRUTHS[sent.lower()].decode()}"
        if tag in (tags.SENDING_TIME, tags.ORIG_SENDING_TIME, tags.TRANSACT_TIME):
            _remove(fields, tag)
            return f"{label(tag)}={printable(sent)} is not a time such as 20170710-14:00:00.000, and was ignored"
    tag = stray_tag(message)
    if tag:
        _remove(fields, tag)
        return f"{label(tag)} has no place in this message type, and was ignored"
    return ""


def _fill_in(message: Message, fields: Fields, wall_ns: int) -> str:
    if not message.has(tags.MSG_TYPE):
        return ""
    if not message.has(tags.SENDING_TIME):
        _put(fields, tags.SENDING_TIME, format_timestamp(wall_ns))
        return "With no SendingTime(52), the time of arrival was taken"
    is_duplicate = message.char(tags.POSS_DUP_FLAG) == YES and message.msg_type != msgtypes.SEQUENCE_RESET
    if is_duplicate and not message.has(tags.ORIG_SENDING_TIME):
        _put(fields, tags.ORIG_SENDING_TIME, message.value(tags.SENDING_TIME))
        return "A possible duplicate had no OrigSendingTime(122), so its SendingTime(52) was taken"
    if message.msg_type in _ASSUMED:
        tag, value, meaning = _ASSUMED[message.msg_type]
        if not message.has(tag):
            _put(fields, tag, value)
            return f"{label(tag)} was missing, and was taken as {value.decode()}: {meaning}"
    named = message.value(tags.DEFAULT_APPL_VER_ID)
    if named in _APPL_VER_IDS:
        _put(fields, tags.DEFAULT_APPL_VER_ID, _APPL_VER_IDS[named])
        return f"DefaultApplVerID(1137)={named.decode()} was read as {_APPL_VER_IDS[named].decode()}"
    return ""


def _move_to_fixt(message: Message, fields: Fields) -> str:
    sent = message.value(tags.BEGIN_STRING)
    if message.msg_type == msgtypes.LOGON and message.value(tags.DEFAULT_APPL_VER_ID) not in BY_APPL_VER_ID:
        _put(fields, tags.DEFAULT_APPL_VER_ID, _APPL_VER_IDS[sent])
    return f"BeginString(8)={sent.decode()} was read as that version over {FIXT.decode()}"


def _clarify_order(message: Message, fields: Fields) -> str:
    """On a peg a price would be a limit, so there it is not to be dropped."""
    if message.msg_type != msgtypes.NEW_ORDER and message.msg_type != msgtypes.REPLACE_REQUEST:
        return ""
    is_pegged = any(letter in b"RPMQ" for letter in message.value(tags.EXEC_INST))
    if is_pegged or message.value(tags.DISPLAY_INST) in (b"M", b"W", b"B") or not message.decimal(tags.PRICE):
        return ""
    if message.equals(tags.ORD_TYPE, b"1"):
        _remove(fields, tags.PRICE)
        return f"Price(44)={printable(message.value(tags.PRICE))} was ignored: a market order has no limit"
    if message.msg_type == msgtypes.NEW_ORDER and not message.has(tags.ORD_TYPE) and not message.has(tags.STOP_PX):
        _put(fields, tags.ORD_TYPE, b"2")
        return "OrdType(40) was missing, and with a Price(44) was taken as 2: a limit order"
    return ""


def _put(fields: Fields, tag: int, value: bytes) -> None:
    places = [at for at, field in enumerate(fields) if field[0] == tag]
    if places:
        fields[places[0]] = (tag, value)
    else:
        fields.insert(1 if tag in _HEADER else len(fields), (tag, value))


def _remove(fields: Fields, tag: int) -> None:
    fields[:] = [field for field in fields if field[0] != tag]


def _labels(found: list[int]) -> str:
    different = list(dict.fromkeys(found))
    named = ", ".join([label(tag) for tag in different[:_MOST_NAMED]])
    return named if len(different) <= _MOST_NAMED else f"{named} and {len(different) - _MOST_NAMED} more"
