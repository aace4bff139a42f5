"""Builds engine orders from NewOrderSingle and OrderCancelReplaceRequest messages, applying the port's designation."""

from typing import Final, final

from librt.strings import BytesWriter
from mypy_extensions import i64

from longlife.config.names import SYMBOL, SYMBOL_IN_WORDS
from longlife.engine.model.listing import Listing
from longlife.engine.model.market import MarketState
from longlife.engine.model.order import Order
from longlife.engine.model.strategies import NOT_ROUTED
from longlife.engine.model.tables import ByName
from longlife.engine.model.terms import NO_PRICE, Side, TimeInForce
from longlife.gateway.entry.fix.client import FixClient
from longlife.gateway.entry.fix.dialect import MAX_CACHED
from longlife.gateway.entry.fix.expiry import with_expire_date, with_expire_time
from longlife.gateway.entry.fix.memo import ANY_LABEL, TERM_TAGS, is_zero, join_terms, labels, merge_terms, terms_of
from longlife.gateway.entry.fix.not_offered import check_destination, check_offered
from longlife.gateway.entry.fix.order_types import ELO_MARK, Terms, unsupported_value, was_entered_with_elo
from longlife.gateway.entry.requests import Refusal, latest_expiry
from longlife.protocol.fix import tags
from longlife.protocol.fix.message import YES, Message
from longlife.protocol.fix.values import MILLION, UNREPRESENTABLE, printable

MAX_CLORDID_BYTES: Final = 64  # Nasdaq's own limit
_MAX_ECHO_BYTES: Final = 1024  # every live order keeps what its reports echo

_NO: Final = 0x4E
_RETAIL: Final = 0x52
_TERM_PREFIXES: Final = [b"%d=" % tag for tag in TERM_TAGS]


@final
class Translator:
    """Its methods raise Refusal."""

    def __init__(self, market: MarketState) -> None:
        self._market = market
        self._listings: ByName[Listing] = ByName()
        self._terms: dict[bytes, Terms] = {}
        self._last_memo = b""  # most orders have the terms of the one before
        self._last_terms: Terms | None = None
        self._draft = BytesWriter()

    def adopt(self) -> None:
        """The engine may have other symbols now, and other corrections."""
        self._listings = ByName()
        self._terms.clear()
        self._last_terms = None

    def listed(self, listing: Listing) -> None:
        self._listings[listing.name.encode()] = listing

    def listing(self, message: Message) -> Listing:
        symbol = message.value(tags.SYMBOL)
        listing = self._listings.get(symbol)
        if listing is None:
            raise unknown_symbol(symbol, False)
        return listing

    def new_order(self, client: FixClient, message: Message) -> Order:
        if client.port.any_symbol and message.value(tags.SYMBOL) not in self._listings:
            raise unknown_symbol(message.value(tags.SYMBOL), True)
        listing = self.listing(message)
        terms = self._translate(self._term_fields(message))
        order = _build(client, message, listing, terms, side_of(message), _quantity(message), _price(message, terms))
        if order.time_in_force is TimeInForce.SHEX:
            terms = self._with_real_expiry(order, terms)
        port = client.port
        customer = _flag(message, tags.CUSTOMER_TYPE, _RETAIL)
        order.retail = customer == _RETAIL if customer else port.retail
        wants_elo = _flag(message, tags.EXTENDED_LIFE_PRIORITY, YES)
        order.has_elo = wants_elo == YES if wants_elo else port.elo and order.retail and listing.elo_available
        order.memo = terms.elo_memo if order.has_elo else terms.memo
        if message.has_marked(ANY_LABEL):
            _add_labels(order, labels(message, b"", self._market.rulebook.corrections))
        return order

    def replacement(self, client: FixClient, message: Message, order: Order) -> Order:
        """What the request leaves out, the order keeps."""
        memo = self._term_fields(message)
        entered_with_elo = was_entered_with_elo(order)
        corrections = self._market.rulebook.corrections
        is_restated = order.memo == (memo + ELO_MARK if entered_with_elo else memo)
        if not is_restated:
            memo = merge_terms(order.memo, memo, corrections)
        terms = self._translate(memo)
        side = side_of(message) if message.has(tags.SIDE) else order.side
        quantity = _quantity(message) if message.has(tags.ORDER_QTY) else order.quantity
        keeps_price = terms.takes_price and order.limit_price != NO_PRICE and not message.has(tags.PRICE)
        price = order.limit_price if keeps_price else _price(message, terms)
        _check_designations(message, order, entered_with_elo)
        if terms.capacity is not order.capacity:
            raise Refusal("BAD_REPLACE", "a replace cannot change the capacity; cancel and send a new order")
        wanted = _build(client, message, order.listing, terms, side, quantity, price)
        if wanted.time_in_force is TimeInForce.SHEX:
            terms = self._with_real_expiry(wanted, terms)
        wanted.retail = order.retail
        wanted.has_elo = order.has_elo
        wanted.memo = terms.elo_memo if entered_with_elo else terms.memo
        if not is_restated or message.has_marked(ANY_LABEL):
            _add_labels(wanted, labels(message, order.memo, corrections))
        return wanted

    def _with_real_expiry(self, order: Order, terms: Terms) -> Terms:
        latest_ns = latest_expiry(self._market, order)
        if order.attributes.expire_ns > latest_ns:
            terms = self._translate(with_expire_time(terms.memo, latest_ns))
            order.attributes = terms.attributes()
        return terms

    def _term_fields(self, message: Message) -> bytes:
        check_offered(message, self._market)
        draft = self._draft
        draft.truncate(0)
        index: i64 = -1
        while (index := message.first_present(TERM_TAGS, index + 1)) >= 0:
            message.echo(draft, _TERM_PREFIXES[index], TERM_TAGS[index])
        if message.has(tags.EXPIRE_DATE) and message.decimal(tags.EXPIRE_DATE) != 0:
            return with_expire_date(self._market, draft.getvalue(), message.value(tags.EXPIRE_DATE))
        return draft.getvalue()

    def _translate(self, memo: bytes) -> Terms:
        terms = self._last_terms
        if terms is not None and memo == self._last_memo:
            return terms
        terms = self._terms.get(memo)
        if terms is None:
            _check_echo_size(len(memo))
            if len(self._terms) == MAX_CACHED:
                self._terms.clear()
            corrections = self._market.rulebook.corrections
            fields = terms_of(memo)
            if corrections.zero_max_floor_is_no_reserve and is_zero(fields.get(tags.MAX_FLOOR, b"")):
                del fields[tags.MAX_FLOOR]
            if fields.get(tags.EXEC_BROKER) == NOT_ROUTED.encode():
                del fields[tags.EXEC_BROKER]
            if tags.DISPLAY_RANGE in fields and is_zero(fields[tags.DISPLAY_RANGE]):
                del fields[tags.DISPLAY_RANGE]
            terms = self._terms[memo] = Terms(join_terms(fields), self._market.rulebook)
        self._last_memo = memo
        self._last_terms = terms
        return terms


def unknown_symbol(symbol: bytes, tried_to_list: bool) -> Refusal:
    if not tried_to_list:
        why = "is not listed here; add it under [[symbols]]"
    elif SYMBOL.fullmatch(symbol.decode("latin-1")):
        why = "cannot be listed: too many have been (limits.added_symbols); use one of them"
    else:
        why = f"cannot be listed: a symbol is {SYMBOL_IN_WORDS}"
    return Refusal("UNKNOWN_SYMBOL", f"{printable(symbol)} {why}")


def _build(
    client: FixClient, message: Message, listing: Listing, terms: Terms, side: Side, quantity: i64, price: i64
) -> Order:
    if message.has(tags.EX_DESTINATION) and client.port.setup.checks == "strict":
        check_destination(message)
    order = Order(listing, client.port.member, side, quantity, price)
    order.kind = terms.kind
    order.time_in_force = terms.time_in_force
    order.capacity = terms.capacity
    order.attributes = terms.attributes()
    order.owner = client.id
    order.route = route_of(message)
    return order


def route_of(message: Message) -> bytes:
    route = message.reply_route()
    _check_echo_size(len(route))
    return route


def side_of(message: Message) -> Side:
    code = message.char(tags.SIDE)
    if code == ord("1"):
        return Side.BUY
    if code == ord("2"):
        return Side.SELL
    if code == ord("5"):
        return Side.SHORT
    if code == ord("6"):
        return Side.SHORT_EXEMPT
    raise unsupported_value(tags.SIDE, message.value(tags.SIDE), "1256")


def _quantity(message: Message) -> i64:
    millionths = message.decimal(tags.ORDER_QTY)
    if millionths % MILLION or not message.has(tags.ORDER_QTY):
        raise Refusal("BAD_QUANTITY", "OrderQty(38) must be a whole number of shares, from 1 to 999,999")
    return millionths // MILLION


def _price(message: Message, terms: Terms) -> i64:
    """Engines often fill an unused price with 0, so that counts as none."""
    price = message.decimal(tags.PRICE)
    if price == UNREPRESENTABLE:
        raise Refusal("BAD_PRICE", "Price(44) is too large or has too many decimals")
    if price == NO_PRICE and terms.needs_price:
        raise Refusal("BAD_PRICE", "a limit order, OrdType(40)=2, needs a Price(44) above 0")
    if price != NO_PRICE and not terms.takes_price:
        raise Refusal("BAD_PRICE", "a market order, OrdType(40)=1, has no limit; remove Price(44) or send 40=2")
    return price


def _flag(message: Message, tag: i64, on: i64) -> i64:
    """`on`, N, or 0 for absent."""
    code = message.char(tag)
    if code and code != on and code != _NO:
        raise unsupported_value(tag, message.value(tag), chr(on) + "N")
    return code


def _check_designations(message: Message, order: Order, entered_with_elo: bool) -> None:
    """After a suspension strips an order, its owner may describe it either way."""
    customer = _flag(message, tags.CUSTOMER_TYPE, _RETAIL)
    wants_elo = _flag(message, tags.EXTENDED_LIFE_PRIORITY, YES)
    changes_elo = (wants_elo == YES and not entered_with_elo) or (wants_elo == _NO and order.has_elo)
    if changes_elo or (customer and (customer == _RETAIL) != order.retail):
        raise Refusal(
            "BAD_REPLACE", "a replace cannot change the retail or ELO designation; cancel and send a new order"
        )


def _add_labels(order: Order, fields: bytes) -> None:
    _check_echo_size(len(fields))
    order.memo += fields


def _check_echo_size(length: i64) -> None:
    if length > _MAX_ECHO_BYTES:
        raise Refusal("TOO_LONG", f"the fields that reports echo, such as Account(1), exceed {_MAX_ECHO_BYTES} bytes")
