"""The FIX versions that we speak, each a row of what its standard says. Shared code reads the row."""

from dataclasses import dataclass, field, replace
from typing import Final

from longlife.protocol.fix import tags
from longlife.protocol.fix.fields import FIRST_CUSTOM_TAG
from longlife.protocol.fix.msgtypes import CANCEL_REJECT, EXECUTION_REPORT, SECURITY_STATUS
from longlife.protocol.fix.values import format_timestamp

# The journal names a session's version by these.
FIX40: Final = 40
FIX41: Final = 41
FIX42: Final = 42
FIX43: Final = 43
FIX44: Final = 44
FIX50: Final = 50
FIX50SP1: Final = 51
FIX50SP2: Final = 52

FIXT: Final = b"FIXT.1.1"


@dataclass(frozen=True)
class Version:
    number: int
    name: str  # as people write it
    begin_string: bytes
    password_tag: int
    last_reject_reason: int  # of SessionRejectReason(373)
    last_msg_type: bytes  # types were given out in order: 0 to 9, A to Z, a to z, then AA on
    last_tag: int
    retired_tags: tuple[int, ...] = ()
    borrowed_tags: tuple[int, ...] = ()  # from a later version, and sent by this one's clients all the same
    appl_ver_id: bytes = b""  # over FIXT, whose BeginString does not name the version
    no_end: int = 0  # the EndSeqNo(16) that asks for everything
    is_trimmed: bool = False  # it has whole seconds, whole shares, and less than 4.2 in each message: see trimming.py
    left_out: dict[int, tuple[int, ...]] = field(default_factory=dict)  # by message type: tags that only others have
    zero_filled: dict[int, tuple[int, ...]] = field(default_factory=dict)  # by message type: due even if meaningless

    def timestamp(self, epoch_ns: int) -> bytes:
        written = format_timestamp(epoch_ns)
        return written[:-4] if self.is_trimmed else written

    def sends(self, msg_type: int, tag: int) -> bool:
        return self.has_tag(tag) and tag not in self.left_out.get(msg_type, ())

    def has_tag(self, tag: int) -> bool:
        is_standard = tag <= self.last_tag and tag not in self.retired_tags
        return is_standard or tag >= FIRST_CUSTOM_TAG or tag in self.borrowed_tags

    def has_msg_type(self, msg_type: int) -> bool:
        """Those that start with U are private, so any may exist."""
        first, second = divmod(msg_type, 256)
        if first == ord("U"):
            return True
        is_a_name = second in _LETTERS and first in _LETTERS if first else second in _SINGLE_CHARACTERS
        return is_a_name and msg_type <= int.from_bytes(self.last_msg_type, "big")


_LETTERS: Final = b"ABCDEFGHIJKLMNOPQRSTUVWXYZ"
_SINGLE_CHARACTERS: Final = b"0123456789ABCDEFGHJKLMNPQRSTVWXYZabcdefghijklmnopqrstuvwxyz"
_BORROWED_IN_42: Final = (tags.USERNAME, tags.PASSWORD, tags.MASS_CANCEL_REJECT_REASON)  # the last by Nasdaq
_RETIRED_IN_43: Final = (tags.EXEC_TRANS_TYPE, tags.CXL_TYPE)  # and ExecBroker, which we keep, for routing
_RETIRED_IN_44: Final = (*_RETIRED_IN_43, tags.RULE80A)

_FIX42: Final = replace(
    Version(FIX42, "4.2", b"FIX.4.2", tags.RAW_DATA, 11, b"m", 446, (tags.CXL_TYPE,), _BORROWED_IN_42),
    left_out={SECURITY_STATUS: (tags.TEXT,)},
)
_FIX41: Final = replace(
    _FIX42,
    number=FIX41,
    name="4.1",
    begin_string=b"FIX.4.1",
    last_reject_reason=-1,
    last_msg_type=b"T",
    last_tag=211,
    no_end=999_999,
    is_trimmed=True,
    left_out={EXECUTION_REPORT: (tags.MIN_QTY, tags.MAX_FLOOR), CANCEL_REJECT: (tags.TRANSACT_TIME,)},
    zero_filled={EXECUTION_REPORT: (tags.ORDER_QTY, tags.LAST_QTY, tags.LAST_PX)},
)
_FIX40: Final = replace(
    _FIX41,
    number=FIX40,
    name="4.0",
    begin_string=b"FIX.4.0",
    last_msg_type=b"S",
    last_tag=140,
    retired_tags=(),
    left_out={
        EXECUTION_REPORT: (tags.MIN_QTY, tags.MAX_FLOOR, tags.ORIG_CL_ORD_ID),
        CANCEL_REJECT: (tags.TRANSACT_TIME, tags.ORIG_CL_ORD_ID, tags.ORD_STATUS),
    },
)

VERSIONS: Final = {
    version.number: version
    for version in (
        _FIX40,
        _FIX41,
        _FIX42,
        Version(FIX43, "4.3", b"FIX.4.3", tags.PASSWORD, 17, b"AI", 659, _RETIRED_IN_43),
        Version(FIX44, "4.4", b"FIX.4.4", tags.PASSWORD, 17, b"BH", 956, _RETIRED_IN_44, (tags.DISPLAY_QTY,)),
        Version(FIX50, "5.0", FIXT, tags.PASSWORD, 17, b"BP", 1139, _RETIRED_IN_44, (), b"7"),
        Version(FIX50SP1, "5.0SP1", FIXT, tags.PASSWORD, 17, b"CB", 1426, _RETIRED_IN_44, (), b"8"),
        Version(FIX50SP2, "5.0SP2", FIXT, tags.PASSWORD, 17, b"CE", 1617, _RETIRED_IN_44, (), b"9"),
    )
}
BEGIN_STRINGS: Final = {number: version.begin_string for number, version in VERSIONS.items()}
BY_NAME: Final = {version.name: version for version in VERSIONS.values()}
BY_BEGIN_STRING: Final = {version.begin_string: version for version in VERSIONS.values()}  # FIXT gives its newest
BY_APPL_VER_ID: Final = {version.appl_ver_id: version for version in VERSIONS.values() if version.appl_ver_id}
