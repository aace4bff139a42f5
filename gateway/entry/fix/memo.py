"""An order's memo: the fields that its reports echo. Its terms come first, then labels such as Account and Parties."""

from typing import Final

from librt.vecs import vec
from mypy_extensions import i64

from longlife.engine.model.rulebook import Corrections
from longlife.protocol.fix import tags
from longlife.protocol.fix.fields import PARTY_TAGS
from longlife.protocol.fix.message import Message, mark, split_fields
from longlife.protocol.fix.values import read_decimal

TERM_TAGS: Final = vec[i64]([40, 59, 18, 47, 528, 110, 111, 126, 211, 388, 389, 5705, 5706, 9140, 9355, 76, 8020])
_LABELS: Final = [tags.ACCOUNT, tags.CLIENT_ID, tags.SECURITY_ID, tags.SECURITY_ID_SOURCE, tags.CURRENCY]
ANY_LABEL: Final = mark([*_LABELS, tags.NO_PARTY_IDS])
AS_SENT: Final = 100_000  # added to a tag, in a memo: the field as a venue's dialect spelled it
NOT_SENT: Final = b"-"
_PEGS_WITH_OFFSETS: Final = (b"R", b"P", b"Q")


def terms_of(memo: bytes) -> dict[int, bytes]:
    return dict(split_fields(memo))


def join_terms(terms: dict[int, bytes]) -> bytes:
    return _join([(tag, terms[tag]) for tag in TERM_TAGS if tag in terms])


def is_zero(value: bytes) -> bool:
    return read_decimal(value, 0, len(value)) == 0


def labels(message: Message, old_memo: bytes, corrections: Corrections) -> bytes:
    """Those of the message, and of the old memo where the message has none."""
    kept = split_fields(old_memo)
    found: list[tuple[int, bytes]] = []
    for tag in _LABELS if corrections.orders_keep_every_label else [tags.ACCOUNT]:
        found += [(tag, message.value(tag))] if message.has(tag) else [field for field in kept if field[0] == tag]
    with_parties = message.fields() if message.has(tags.NO_PARTY_IDS) else kept
    return _join(found + [field for field in with_parties if field[0] in PARTY_TAGS])


def merge_terms(old_memo: bytes, sent_memo: bytes, corrections: Corrections) -> bytes:
    """What a replace leaves out, the order keeps, unless it went with something that the replace changes."""
    kept, sent = terms_of(old_memo), terms_of(sent_memo)
    if tags.TIME_IN_FORCE in sent and kept.get(tags.TIME_IN_FORCE) != sent[tags.TIME_IN_FORCE]:
        kept.pop(tags.EXPIRE_TIME, None)
        kept.pop(tags.TIME_IN_FORCE_SCOPE, None)
    if corrections.replaces_shed_outdated_terms:
        _shed_outdated(kept, sent)
    kept.update(sent)
    if kept.get(tags.MAX_FLOOR) == b"0":  # the way to remove a reserve
        del kept[tags.MAX_FLOOR]
        if tags.DISPLAY_RANGE not in sent:
            kept.pop(tags.DISPLAY_RANGE, None)
    return join_terms(kept)


def _shed_outdated(kept: dict[int, bytes], sent: dict[int, bytes]) -> None:
    # An ISO says that its sender has just swept the other markets, which holds for that one message.
    instructions = [letter for letter in kept.pop(tags.EXEC_INST, b"").split() if letter != b"f"]
    if instructions:
        kept[tags.EXEC_INST] = b" ".join(instructions)
    if tags.EXEC_INST in sent:
        instructions = sent[tags.EXEC_INST].split()
    if not any(letter in _PEGS_WITH_OFFSETS for letter in instructions):
        kept.pop(tags.PEG_DIFFERENCE, None)
    if tags.MIN_QTY in sent and is_zero(sent[tags.MIN_QTY]):
        kept.pop(tags.MIN_QTY_PER_ORDER, None)
    old_time = kept.get(tags.TIME_IN_FORCE, b"0")
    if old_time in (b"2", b"7") and sent.get(tags.TIME_IN_FORCE, old_time) != old_time:
        kept.pop(tags.CROSS_TYPE, None)


def _join(fields: list[tuple[int, bytes]]) -> bytes:
    return b"".join([b"%d=%b\x01" % field for field in fields])
