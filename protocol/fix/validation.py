"""Finds what is wrong with a well-framed message, and words the Reject."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from longlife.protocol.fix import message as reasons
from longlife.protocol.fix import tags
from longlife.protocol.fix.fields import FIELDS, SECRETS, label
from longlife.protocol.fix.message import NO_PROBLEM, YES, Message
from longlife.protocol.fix.msgtypes import LAYOUTS, LOGON, SEQUENCE_RESET, is_session_level
from longlife.protocol.fix.session import Session
from longlife.protocol.fix.values import MALFORMED, SECOND_NS, format_timestamp, printable, text_field
from longlife.protocol.fix.versions import VERSIONS

_REQUIRED_HEADER: Final = [tags.SENDER_COMP_ID, tags.TARGET_COMP_ID, tags.MSG_SEQ_NUM, tags.SENDING_TIME]


def _required(msg_type: int) -> vec[i64]:
    return vec[i64](_REQUIRED_HEADER + list(LAYOUTS[msg_type].required if msg_type in LAYOUTS else ()))


_REQUIRED_BY_TYPE: Final = vec[vec[i64]]([_required(code) for code in range(128)])
_EXPECTED: Final = {
    "UTCTIMESTAMP": "a UTC time such as 20170710-14:00:00.000",
    "BOOLEAN": "Y or N",
    "DATA": "as long as its length field says",
    "INT": "a whole number",
    "LENGTH": "a whole number",
    "NUMINGROUP": "a whole number",
}
_SENTENCES: Final = {
    reasons.INVALID_TAG: "Invalid tag number: {}",
    reasons.TAG_WITHOUT_VALUE: "Tag specified without a value: {}",
    reasons.TAG_REPEATED: "Tag appears more than once: {}",
    reasons.TAG_OUT_OF_ORDER: "Tag specified out of required order: {} belongs in the header, before any body field",
    reasons.GROUP_OUT_OF_ORDER: "Repeating group fields out of order: {} cannot open an entry",
    reasons.WRONG_GROUP_COUNT: "Incorrect NumInGroup count for repeating group: {}",
}
NO_TAG: Final = -1


@final
class Fault:
    def __init__(self, reason: i64, tag: i64, text: str, is_tag_customary: bool = True) -> None:
        """With some reasons QuickFIX sends no RefTagID(371), and its acceptance scripts allow none."""
        self._is_tag_customary = is_tag_customary
        self.reason = reason
        self.tag = tag
        self.text = text

    def reject_body(self, message: Message, always_names_tag: bool = False) -> bytes:
        body = b"45=%d\x01" % max(message.integer(tags.MSG_SEQ_NUM), 0)
        if self.tag != NO_TAG and (self._is_tag_customary or always_names_tag):
            body += b"371=%d\x01" % self.tag
        if message.length(tags.MSG_TYPE):
            body += b"372=%b\x01" % message.value(tags.MSG_TYPE)
        if self.reason <= VERSIONS[message.version].last_reject_reason:
            body += b"373=%d\x01" % self.reason
        return body + text_field(self.text)


def content_fault(message: Message, is_read: bool) -> Fault | None:
    """Of a type that nobody reads, only the type is judged: its body may hold groups that we do not know."""
    msg_type = message.msg_type
    if not is_read:
        if msg_type > 0 and VERSIONS[message.version].has_msg_type(msg_type):
            return None
        found = printable(message.value(tags.MSG_TYPE))
        version = f"FIX.{VERSIONS[message.version].name}"
        return Fault(reasons.INVALID_MSG_TYPE, tags.MSG_TYPE, f"Invalid MsgType: {version} has no 35={found}", False)
    if message.problem != NO_PROBLEM:
        return Fault(message.problem, message.problem_tag, _describe_problem(message))
    absent = message.first_absent(_REQUIRED_BY_TYPE[msg_type] if msg_type < 128 else _required(msg_type))
    if absent:
        return missing(absent)
    stray = stray_tag(message)
    return not_for_this_type(stray) if stray else None


def stray_tag(message: Message) -> i64:
    """A field that has no place in this session-level message, or 0."""
    if not is_session_level(message.msg_type) or message.msg_type == LOGON:
        return 0
    return message.first_application_tag() or _stray_text(message)


def not_for_this_type(tag: i64) -> Fault:
    return Fault(reasons.TAG_NOT_FOR_THIS_TYPE, tag, f"Tag not defined for this message type: {label(tag)}")


def _stray_text(message: Message) -> i64:
    """Engines for the older versions put Text(58) in any message, so only FIXT holds it against them."""
    if not message.has(tags.TEXT) or tags.TEXT in LAYOUTS[message.msg_type].optional:
        return 0
    return tags.TEXT if VERSIONS[message.version].appl_ver_id else 0


def missing(tag: i64) -> Fault:
    return Fault(reasons.REQUIRED_TAG_MISSING, tag, f"Required tag missing: {label(tag)}")


def _describe_problem(message: Message) -> str:
    tag = message.problem_tag
    if message.problem != reasons.WRONG_FORMAT:
        return _SENTENCES[message.problem].format(label(tag))
    expected = _EXPECTED.get(FIELDS[tag][1], "a plain decimal number")
    found = "" if tag in SECRETS else f", not {printable(message.value(tag))}"
    return f"Incorrect data format for value: {label(tag)} must be {expected}{found}"


def identity_fault(message: Message, session: Session) -> Fault | None:
    """An absent or empty CompID is left to content_fault."""
    if message.length(tags.SENDER_COMP_ID) and not message.equals(tags.SENDER_COMP_ID, session.peer_id):
        return _wrong_comp_id(tags.SENDER_COMP_ID, session.peer_id)
    if message.length(tags.TARGET_COMP_ID) and not message.equals(tags.TARGET_COMP_ID, session.own_id):
        return _wrong_comp_id(tags.TARGET_COMP_ID, session.own_id)
    return None


def _wrong_comp_id(tag: i64, expected: bytes) -> Fault:
    return Fault(reasons.COMP_ID_PROBLEM, tag, f"CompID problem: {label(tag)} must be {printable(expected)}", False)


def sending_time_fault(message: Message, wall_ns: i64, tolerance_ns: i64, held_ns: i64 = 0) -> Fault | None:
    if not tolerance_ns or not message.has(tags.SENDING_TIME):
        return None
    sent_ns = message.timestamp(tags.SENDING_TIME)
    if sent_ns == MALFORMED or (sent_ns >= wall_ns - held_ns - tolerance_ns and sent_ns <= wall_ns + tolerance_ns):
        return None
    text = (
        f"SendingTime accuracy problem: SendingTime(52) is {printable(message.value(tags.SENDING_TIME))}, more than "
        f"{tolerance_ns // SECOND_NS} s from our {format_timestamp(wall_ns).decode()}; send the real time in UTC"
    )
    return Fault(reasons.SENDING_TIME_PROBLEM, tags.SENDING_TIME, text, False)


def duplicate_fault(message: Message) -> Fault | None:
    """A possible duplicate says when it was first sent. A gap fill never was, so it need not."""
    if message.char(tags.POSS_DUP_FLAG) != YES or message.msg_type == SEQUENCE_RESET:
        return None
    if not message.has(tags.ORIG_SENDING_TIME):
        return missing(tags.ORIG_SENDING_TIME)
    # Whole seconds, because engines write the two fields to different precisions.
    if message.timestamp(tags.ORIG_SENDING_TIME) // SECOND_NS > message.timestamp(tags.SENDING_TIME) // SECOND_NS:
        text = "SendingTime accuracy problem: OrigSendingTime(122) is later than SendingTime(52)"
        return Fault(reasons.SENDING_TIME_PROBLEM, tags.ORIG_SENDING_TIME, text, False)
    return None


def range_fault(first: i64, last: i64, newest: i64) -> Fault | None:
    """Of a ResendRequest, where 0 is no end."""
    if first < 1 or first > newest:
        text = f"BeginSeqNo(7) too {'low' if first < 1 else 'high'}: we have sent 1 to {newest}, not {first}"
        return Fault(reasons.VALUE_OUT_OF_RANGE, tags.BEGIN_SEQ_NO, text)
    if last != 0 and last < first:
        text = f"EndSeqNo(16) too low: it must be 0 or at least BeginSeqNo(7), which is {first}"
        return Fault(reasons.VALUE_OUT_OF_RANGE, tags.END_SEQ_NO, text)
    return None
