"""Reads a connection's requests for data, and turns each into answers or a refusal."""

from typing import Final, final

from mypy_extensions import i64

from longlife.engine.model.listing import Listing
from longlife.engine.model.terms import Rejection, Side
from longlife.gateway.entry.fix.client import session_message
from longlife.gateway.entry.fix.translate import side_of, unknown_symbol
from longlife.gateway.entry.requests import Refusal
from longlife.gateway.ports.market_data.answer import Answer, FixedAnswer
from longlife.gateway.ports.market_data.mass_status import MassStatus
from longlife.gateway.ports.market_data.publisher import Publisher
from longlife.gateway.ports.market_data.refreshes import BID, OFFER, TRADE, BookAnswer, Wanted
from longlife.gateway.ports.market_data.statuses import SecurityList, SecurityStatus, SessionStatus, ShortList, security
from longlife.gateway.ports.market_data.subscriber import MAX_ANSWERS, MAX_PER_BOOK, Subscriber
from longlife.protocol.fix import msgtypes, tags
from longlife.protocol.fix.data_requests import ID_TAGS, request_fault, values_of
from longlife.protocol.fix.fields import label
from longlife.protocol.fix.message import Message
from longlife.protocol.fix.values import printable, text_field

# SubscriptionRequestType(263).
_SUBSCRIBE: Final = b"1"
_STOP: Final = b"2"

_MAX_ID_BYTES: Final = 256  # each subscription keeps its id and its route
_MAX_ROUTE_BYTES: Final = 1024
_MAX_REFUSALS_WAITING: Final = 100
# What these cost a connection's batch, which is counted in messages.
_REQUEST_COST: Final = 8
_ENTRIES_PER_MESSAGE: Final = 32
# MDReqRejReason(281) and BusinessRejectReason(380) by refusal code.
_MARKET_DATA_REASONS: Final = {
    "UNKNOWN_SYMBOL": 0,
    "DUPLICATE_REQUEST": 1,
    "TOO_MANY_SUBSCRIPTIONS": 2,
    "UNSUPPORTED_REQUEST_TYPE": 4,
    "UNSUPPORTED_DEPTH": 5,
    "UNSUPPORTED_UPDATE_TYPE": 6,
    "UNSUPPORTED_AGGREGATION": 7,
    "UNSUPPORTED_ENTRY_TYPE": 8,
}
_BUSINESS_REASONS: Final = {"UNKNOWN_REQUEST": 1, "UNKNOWN_SYMBOL": 2}


def _choice(message: Message, tag: int, choices: tuple[bytes, ...], code: str) -> bytes:
    """The first choice is the default."""
    value = message.value(tag) or choices[0]
    if value not in choices:
        offered = " or ".join(sorted([choice.decode() for choice in choices]))
        raise Refusal(code, f"{label(tag)} must be {offered}, not {printable(value)}")
    return value


def _wanted(message: Message, fields: list[tuple[int, bytes]]) -> Wanted:
    depth: int = message.integer(tags.MARKET_DEPTH)
    if depth < 0:
        raise Refusal("UNSUPPORTED_DEPTH", "MarketDepth(264) must be 0 for the whole book, or a number of prices")
    incremental = _choice(message, tags.MD_UPDATE_TYPE, (b"1", b"0"), "UNSUPPORTED_UPDATE_TYPE") == b"1"
    by_order = _choice(message, tags.AGGREGATED_BOOK, (b"Y", b"N"), "UNSUPPORTED_AGGREGATION") == b"N"
    types = values_of(fields, tags.MD_ENTRY_TYPE)
    are_types = all(len(each) == 1 and each.isalnum() for each in types)
    if not are_types or not (BID in types or OFFER in types or TRADE in types):
        raise Refusal("UNSUPPORTED_ENTRY_TYPE", "ask in MDEntryType(269) for 0 bids, 1 offers or 2 trades")
    return Wanted(message.value(tags.MD_REQ_ID), types, depth, by_order, incremental)


@final
class DataDesk:
    """Call it inside a turn."""

    def __init__(self, publisher: Publisher, subscriber: Subscriber) -> None:
        self._publisher = publisher
        self._subscriber = subscriber
        self._sequencer = publisher.runner.sequencer
        self._exchange = publisher.runner.exchange

    def handle(self, message: Message) -> Rejection | None:
        """The rejection, if any, is on its way; it is returned for the log."""
        subscriber, client = self._subscriber, self._subscriber.client
        self._sequencer.expect(client, message.integer(tags.MSG_SEQ_NUM) + 1)
        subscriber.link.budget -= _REQUEST_COST
        fault = request_fault(message)
        if fault is not None:
            self._sequencer.send(
                client, session_message(msgtypes.REJECT, message.reply_route(), fault.reject_body(message))
            )
            return Rejection("INVALID_MESSAGE", fault.text)
        rejection: Rejection | None = None
        try:
            self._act(message)
        except Refusal as refusal:
            rejection = refusal.rejection
            self._refuse(message, refusal.rejection)
        if subscriber.room_for_answers() < -_MAX_REFUSALS_WAITING:
            subscriber.link.abort(f"More than {MAX_ANSWERS} requests for data wait for you to read their answers")
        else:
            self.catch_up()
        return rejection

    def catch_up(self) -> None:
        """Sends what is due, as far as one turn and the client's socket allow."""
        work = self._publisher.serve_now(self._subscriber)
        self._subscriber.link.budget -= work // _ENTRIES_PER_MESSAGE

    def note_gap_fill(self, first: i64, last: i64) -> None:
        self._subscriber.note_gap_fill(first, last)
        self._publisher.serve_soon(self._subscriber)

    def close(self) -> None:
        self._publisher.leave(self._subscriber)

    def _act(self, message: Message) -> None:
        msg_type: int = message.msg_type
        id_tag = ID_TAGS[msg_type]
        request_id, route = message.value(id_tag), message.reply_route()
        if len(request_id) > _MAX_ID_BYTES or len(route) > _MAX_ROUTE_BYTES:
            raise Refusal(
                "TOO_LONG", f"{label(id_tag)} may have {_MAX_ID_BYTES} bytes, and the routing fields {_MAX_ROUTE_BYTES}"
            )
        if msg_type == msgtypes.MASS_STATUS_REQUEST:
            self._check_room(1)
            self._subscriber.mass_statuses.append(self._mass_status(message, route, request_id))
            return
        kind = _choice(message, tags.SUBSCRIPTION_REQUEST_TYPE, (b"0", _SUBSCRIBE, _STOP), "UNSUPPORTED_REQUEST_TYPE")
        subscriptions, key = self._subscriber.subscriptions, (msg_type, request_id)
        per_topic = self._subscriber.per_topic
        if kind == _STOP:
            if key not in subscriptions:
                raise Refusal("UNKNOWN_REQUEST", f"no subscription on this connection has that {label(id_tag)}")
            for answer in subscriptions.pop(key):
                per_topic[answer.topic] -= 1
                self._publisher.remove(self._subscriber, answer)
            return
        if key in subscriptions:
            raise Refusal("DUPLICATE_REQUEST", f"a subscription has that {label(id_tag)}; stop it, or send a new one")
        answers = self._answers(message, route, request_id, kind == _SUBSCRIBE)
        for answer in answers:
            self._publisher.add(self._subscriber, answer)
        if answers[0].is_subscription:
            subscriptions[key] = answers
            for answer in answers:
                per_topic[answer.topic] = per_topic.get(answer.topic, 0) + 1

    def _check_room(self, count: int) -> None:
        if count > self._subscriber.room_for_answers():
            raise Refusal(
                "TOO_MANY_SUBSCRIPTIONS", f"a connection may have {MAX_ANSWERS} subscribed symbols and unread answers"
            )

    def _answers(self, message: Message, route: bytes, request_id: bytes, subscribes: bool) -> list[Answer]:
        self._check_room(1)
        if message.msg_type == msgtypes.SESSION_STATUS_REQUEST:
            return [SessionStatus(route, subscribes, request_id, self._exchange)]
        if message.msg_type == msgtypes.SECURITY_STATUS_REQUEST:
            return [SecurityStatus(route, subscribes, request_id, self._listing(message.value(tags.SYMBOL), True))]
        if message.msg_type == msgtypes.SECURITY_LIST_REQUEST:
            return [self._security_list(message, route, request_id, subscribes)]
        fields = message.fields()
        wanted = _wanted(message, fields)
        symbols = list(dict.fromkeys(values_of(fields, tags.SYMBOL)))
        if len(symbols) == 0:
            raise Refusal("UNKNOWN_SYMBOL", "name at least one symbol in NoRelatedSym(146)")
        self._check_room(len(symbols))
        listings = [self._listing(symbol, True) for symbol in symbols]
        for listing in listings:
            if subscribes and self._subscriber.per_topic.get(listing.locate, 0) >= MAX_PER_BOOK:
                raise Refusal("TOO_MANY_SUBSCRIPTIONS", f"{listing.name} has {MAX_PER_BOOK} already; stop one of them")
        answers: list[Answer] = []
        for listing in listings:
            answers.append(BookAnswer(route, listing.locate, subscribes, wanted, self._publisher.book(listing)))
        return answers

    def _listing(self, symbol: bytes, may_list: bool) -> Listing:
        name, lists = symbol.decode("latin-1"), may_list and self._subscriber.client.port.any_symbol
        if lists and name not in self._exchange.engine.listings:
            self._sequencer.list_symbol(name)
        listing = self._exchange.engine.listings.get(name)
        if listing is None:
            raise unknown_symbol(symbol, lists)
        return listing

    def _security_list(self, message: Message, route: bytes, request_id: bytes, subscribes: bool) -> Answer:
        scope = _choice(message, tags.SECURITY_LIST_REQUEST_TYPE, (b"4", b"0"), "UNSUPPORTED")
        if scope == b"0" and message.has(tags.SYMBOL):
            listing = self._listing(message.value(tags.SYMBOL), False)
            return ShortList(route, request_id, 0, [security(self._exchange.engine.market, listing)])
        return SecurityList(route, subscribes, request_id, self._exchange)

    def _mass_status(self, message: Message, route: bytes, request_id: bytes) -> MassStatus:
        listing: Listing | None = None
        if _choice(message, tags.MASS_STATUS_REQ_TYPE, (b"7", b"1"), "UNSUPPORTED") == b"1":
            if not message.has(tags.SYMBOL):
                raise Refusal("UNKNOWN_SYMBOL", "MassStatusReqType(585)=1 needs a Symbol(55)")
            listing = self._listing(message.value(tags.SYMBOL), False)
        if not message.has(tags.SIDE):
            return MassStatus(route, request_id, listing, True, True)
        buys = side_of(message) is Side.BUY
        return MassStatus(route, request_id, listing, buys, not buys)

    def _refuse(self, message: Message, rejection: Rejection) -> None:
        """In the request's own kind of answer, where that can say what is wrong."""
        msg_type: int = message.msg_type
        code, request_id, route = rejection.code, message.value(ID_TAGS[msg_type]), message.reply_route()
        text = text_field(f"{code}: {rejection.reason}")
        answer: Answer
        if msg_type == msgtypes.MARKET_DATA_REQUEST and code != "TOO_LONG":
            reason = b"281=%d\x01" % _MARKET_DATA_REASONS[code] if code in _MARKET_DATA_REASONS else b""
            answer = FixedAnswer(msgtypes.MARKET_DATA_REJECT, route, b"262=%b\x01%b%b" % (request_id, reason, text))
        elif msg_type == msgtypes.SECURITY_LIST_REQUEST and code in ("UNKNOWN_SYMBOL", "UNSUPPORTED"):
            answer = ShortList(route, request_id, 2 if code == "UNKNOWN_SYMBOL" else 1, [])
        elif msg_type == msgtypes.SECURITY_STATUS_REQUEST and code == "UNKNOWN_SYMBOL":
            body = b"324=%b\x0155=%b\x01326=20\x01" % (request_id, message.value(tags.SYMBOL)[:_MAX_ID_BYTES])
            answer = FixedAnswer(msgtypes.SECURITY_STATUS, route, body)
        else:
            number: int = message.integer(tags.MSG_SEQ_NUM)
            body = b"45=%d\x01372=%b\x01379=%b\x01" % (number, message.value(tags.MSG_TYPE), request_id)
            body += b"380=%d\x01%b" % (_BUSINESS_REASONS.get(code, 0), text)
            self._sequencer.send(self._subscriber.client, session_message(msgtypes.BUSINESS_REJECT, route, body))
            return
        self._publisher.add(self._subscriber, answer)
