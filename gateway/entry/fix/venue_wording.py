"""Rewords a session's replies from standard FIX into its venue's dialect, as they are framed.

A venue has a letter where we have a sentence. The sentences are kept for those who look at the session's messages.
"""

from typing import Any, Final, final

from longlife.engine.model.order import Order
from longlife.engine.model.tables import ByName
from longlife.engine.model.terms import Cause, Rejection
from longlife.gateway.entry.fix.memo import AS_SENT, NOT_SENT, terms_of
from longlife.gateway.entry.fix.venue_conventions import Reason, VenueConventions
from longlife.protocol.fix import msgtypes, tags
from longlife.protocol.fix.fields import HEADER
from longlife.protocol.fix.message import split_fields
from longlife.protocol.fix.venues import PURGE_REPORT, Venue

_SENTENCES_KEPT: Final = 1000  # as many messages as the HTTP API shows
_IGNORED_KEPT: Final = 20
_CAUSES: Final = {cause.name: cause for cause in Cause}
_ELO_CODE: Final = "ELO_"


def _tags_of(msg_type: int, layout: msgtypes.Layout) -> frozenset[int]:
    members = [member for tag in layout.optional for member in msgtypes.GROUPS_BY_TYPE.get((msg_type, tag), ())]
    return frozenset([*HEADER, *layout.required, *layout.optional, *members])


@final
class VenueWording:
    def __init__(self, venue: Venue, conventions: VenueConventions, orders: ByName[Order], custom_tags: bool) -> None:
        self.venue = venue
        self.conventions = conventions
        self.custom_tags = custom_tags
        self.sentences: dict[int, str] = {}  # by our MsgSeqNum
        self.ignored: list[tuple[int, bytes, str]] = []  # requests: our next MsgSeqNum then, the bytes, and why
        self._orders = orders
        self._sent_tags = {code: _tags_of(code, layout) for code, layout in venue.replies.items()}

    def reword(self, body: bytes) -> bytes:
        """The body runs from MsgType(35) to just before CheckSum(10)."""
        fields = terms_of(body)
        msg_type = int.from_bytes(fields[tags.MSG_TYPE], "big")
        if msg_type not in self._sent_tags:
            return body
        for tag, value in split_fields(body):
            if tag >= AS_SENT:
                fields[tag - AS_SENT] = b"" if value == NOT_SENT else value
        for tag, words in self.conventions.reworded.items():
            if tag in fields:
                fields[tag] = words.get(fields[tag], fields[tag])
        code, colon, sentence = fields.get(tags.TEXT, b"").decode("latin-1").partition(": ")
        if colon:
            del fields[tags.TEXT]
            self._keep_sentence(int(fields[tags.MSG_SEQ_NUM]), f"{code}: {sentence}")
        if msg_type == msgtypes.EXECUTION_REPORT:
            self._reword_report(fields, code, sentence)
        elif msg_type == msgtypes.CANCEL_REJECT:
            self._reword_cancel_reject(fields, code, sentence)
        elif msg_type == PURGE_REPORT and colon:
            fields[tags.MASS_CANCEL_REJECT_REASON] = self._reason(code, sentence).letter
        sent = self._sent_tags[msg_type]
        return b"".join([b"%d=%b\x01" % (tag, value) for tag, value in fields.items() if value and tag in sent])

    def _reword_report(self, fields: dict[int, bytes], code: str, sentence: str) -> None:
        conventions, event = self.conventions, fields[tags.EXEC_TYPE]
        fields.setdefault(tags.EXEC_BROKER, conventions.destinations[0])
        fields.setdefault(tags.ORDER_QTY, b"0")
        if tags.LIQUIDITY_FLAG in fields and fields.get(tags.CONTRA_BROKER) in conventions.routed_flags:
            fields[tags.LIQUIDITY_FLAG] = conventions.routed_flags[fields[tags.CONTRA_BROKER]]
        if event == b"8":
            reason = self._reason(code, sentence)
            fields[tags.TEXT] = reason.letter
            if self.custom_tags:
                fields[tags.EXTENDED_REASON_CODE] = b"%d" % reason.number
        elif event == b"4" and fields[tags.EXEC_TRANS_TYPE] == b"0":
            cause = _CAUSES.get(code, Cause.REQUESTED)
            fields[tags.TEXT] = conventions.cancel_letters.get(cause, conventions.other_cancel_letter)
        elif event == b"D" and not code.startswith(_ELO_CODE):
            fields[tags.ORD_STATUS], fields[tags.EXEC_RESTATEMENT_REASON] = b"0", b"5"

    def _reword_cancel_reject(self, fields: dict[int, bytes], code: str, sentence: str) -> None:
        fields[tags.TEXT] = self._reason(code, sentence).letter
        order = self._orders.get(fields[tags.ORIG_CL_ORD_ID])
        if order is None:
            fields[tags.ORDER_ID] = b"Unknown"
        else:
            fields[tags.CLIENT_ID] = terms_of(order.memo).get(tags.CLIENT_ID, b"")

    def _reason(self, code: str, sentence: str) -> Reason:
        *named, otherwise = self.conventions.reasons
        for reason in named:
            if code.startswith(reason.code) and reason.words in sentence:
                return reason
        return otherwise

    def _keep_sentence(self, number: int, sentence: str) -> None:
        self.sentences[number] = sentence
        if len(self.sentences) > _SENTENCES_KEPT:
            del self.sentences[next(iter(self.sentences))]

    def keep_ignored(self, next_out: int, request: bytes, why: Rejection) -> None:
        """For one that nothing in the journal leads to: it has no answer, and older releases made no remarks."""
        self.ignored = [*self.ignored[1 - _IGNORED_KEPT :], (next_out, request, f"{why.code}: {why.reason}")]

    def forget(self) -> None:
        """The sequence numbers will be used again."""
        self.sentences = {}
        self.ignored = []

    def state(self) -> dict[str, Any]:
        return {
            "sentences": [[number, sentence] for number, sentence in self.sentences.items()],
            "ignored": [[number, request.decode("latin-1"), why] for number, request, why in self.ignored],
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.sentences = {kept[0]: kept[1] for kept in state["sentences"]}
        self.ignored = [(number, request.encode("latin-1"), why) for number, request, why in state.get("ignored", ())]
