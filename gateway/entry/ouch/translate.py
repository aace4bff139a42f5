"""Builds engine orders from Enter Order messages, applying the port's designation. A replace is made into one first."""

from typing import Final, final

from librt.strings import read_i64_be, read_u32_be
from mypy_extensions import i64

from longlife.engine.model.listing import Listing
from longlife.engine.model.market import MarketState
from longlife.engine.model.order import Order
from longlife.engine.model.prices import MAX_PRICE, format_price
from longlife.engine.model.terms import NO_PRICE, SECOND_NS, Side, TimeInForce, TradingState
from longlife.gateway.entry.ouch.client import OuchClient
from longlife.gateway.entry.ouch.terms import Terms
from longlife.gateway.entry.requests import Refusal, latest_expiry
from longlife.protocol.fix import tags
from longlife.protocol.fix.values import format_timestamp, printable
from longlife.protocol.ouch.codec import appendage, decode_request, options_of
from longlife.protocol.ouch.versions import MARKET_PRICE, OPTION_TAGS, OUCH42, PRICE_UNIT, Layout, Version

_MAX_CACHED: Final = 256  # a session uses a few combinations of terms; one that invents them without end starts over
_HIGHEST_PRICE: Final[i64] = MAX_PRICE // PRICE_UNIT
# 5.0 also takes $200,000.00 and "the max integer value", of whatever width.
_MARKET_PRICES_50: Final = (2_000_000_000, 2**32 - 1, 2**63 - 1, -1)
_ID_INDEX: Final[i64] = OPTION_TAGS["id_index"]
_SPACE: Final = 0x20
_TERMS_50_BYTES: Final = 5  # from the time in force to the cross type
_TERMS_50_MASK: Final[i64] = 0xFF_FFFF_FFFF  # of the eight bytes that end with those


def u32_at(data: bytes, at: i64) -> i64:
    number: int = read_u32_be(data, at)
    return number


def _has_same_word(data: bytes, other: bytes, at: i64, mask: i64 = -1) -> bool:
    return (read_i64_be(data, at) ^ read_i64_be(other, at)) & mask == 0


def id_index(layout: Layout, request: bytes) -> i64:
    """5.0's UserRefIdx, each of which has its own UserRefNums."""
    at = layout.length + 2
    while at < len(request):
        if request[at + 1] == _ID_INDEX:
            return request[at + 2]
        at += 1 + request[at]
    return 0


def client_id_at(version: Version, request: bytes, at: i64, index: i64) -> bytes:
    """A token without its padding, or a UserRefNum in digits."""
    if version.number == OUCH42:
        end = at + version.id_size
        while end > at and request[end - 1] == _SPACE:
            end -= 1
        return request[at:end]
    number: int = read_u32_be(request, at)
    return b"%d:%d" % (int(index), number) if index else b"%d" % number


def side_of(code: i64) -> Side:
    if code == ord("B"):
        return Side.BUY
    if code == ord("S"):
        return Side.SELL
    if code == ord("T"):
        return Side.SHORT
    if code == ord("E"):
        return Side.SHORT_EXEMPT
    raise Refusal("BAD_SIDE", "the side must be B, S, T or E")


def amended(version: Version, enter: bytes, request: bytes) -> bytes:
    """The Enter Order that says what a replace or a modify wants. Options that it leaves out, the order keeps."""
    layout = version.requests[chr(request[0])]
    parts = [enter[:1]]
    for name, field in version.enter.fields.items():
        sent = layout.fields.get(name)
        parts.append(
            enter[field.at : field.at + field.size] if sent is None else request[sent.at : sent.at + sent.size]
        )
    if layout.needs_options:
        options = options_of(version.enter, enter)
        options.pop("expire_time", None)  # it counts from the message that has it
        parts.append(appendage(options | options_of(layout, request)))
    else:
        parts.append(enter[version.enter.length :])
    return b"".join(parts)


@final
class Translator:
    """Its methods raise Refusal."""

    def __init__(self, version: Version, market: MarketState) -> None:
        self.listings: dict[int, Listing] = {}  # by the symbol's eight bytes, read as a number
        self._version = version
        self._market = market
        self._terms_at = version.price_at + version.price_size
        self._last_symbol: i64 = 0
        self._last_listing: Listing | None = None

    def adopt(self) -> None:
        self.listings.clear()
        self._last_listing = None

    def listed(self, listing: Listing) -> None:
        if len(listing.name) <= 8:
            self.listings[read_i64_be(listing.name.encode().ljust(8), 0)] = listing

    def listing(self, request: bytes, at: i64) -> Listing:
        symbol = read_i64_be(request, at)
        listing = self._last_listing
        if listing is None or symbol != self._last_symbol:
            listing = self.listings.get(symbol)
            if listing is None:
                name = printable(request[at : at + 8].rstrip(b" "))
                raise Refusal("UNKNOWN_SYMBOL", f"{name} is not listed here; add it under [[symbols]]")
            self._last_symbol, self._last_listing = symbol, listing
        return listing

    def _wire_price(self, enter: bytes) -> i64:
        version = self._version
        return u32_at(enter, version.price_at) if version.number == OUCH42 else read_i64_be(enter, version.price_at)

    def _is_market_price(self, price: i64) -> bool:
        if 0 <= price <= _HIGHEST_PRICE:
            return False
        return price == MARKET_PRICE or (self._version.number != OUCH42 and int(price) in _MARKET_PRICES_50)

    def terms(self, client: OuchClient, enter: bytes) -> Terms:
        """Most orders have the terms of the one before, and then nothing is sliced or hashed."""
        at_market = self._is_market_price(self._wire_price(enter))
        terms = client.last_terms
        if terms is None or at_market or not self._says_the_same(enter, client.last_enter):
            terms = self._look_up(client, enter, at_market)
            if not at_market:
                client.last_terms, client.last_enter = terms, enter
        return terms

    def _says_the_same(self, enter: bytes, other: bytes) -> bool:
        at = self._terms_at
        if self._version.number == OUCH42:
            return _has_same_word(enter, other, at) and _has_same_word(enter, other, at + 8) and enter[-1] == other[-1]
        has_no_options = len(enter) == len(other) == self._version.enter.length + 2
        return has_no_options and _has_same_word(enter, other, at - 3, _TERMS_50_MASK)

    def _look_up(self, client: OuchClient, enter: bytes, at_market: bool) -> Terms:
        version = self._version
        if version.number == OUCH42:
            key = enter[self._terms_at :]
        else:
            key = enter[self._terms_at : self._terms_at + _TERMS_50_BYTES]
            if len(enter) > version.enter.length + 2:
                key += enter[version.enter.length :]
        if at_market:
            key += b"M"
        terms = client.terms.get(key)
        if terms is None:
            if len(client.terms) == _MAX_CACHED:
                client.terms.clear()
            fields, options = decode_request(version, enter), options_of(version.enter, enter)
            terms = client.terms[key] = Terms(version, client.port, fields, options, at_market, self._market.rulebook)
        return terms

    def order(self, client: OuchClient, enter: bytes, terms: Terms) -> Order:
        version = self._version
        listing = self.listing(enter, version.symbol_at)
        if terms.has_sizes:
            terms.check_sizes(listing.round_lot)
        side = side_of(enter[1 + version.id_size])
        order = Order(listing, client.port.member, side, u32_at(enter, 2 + version.id_size), self._limit(enter, terms))
        order.kind = terms.kind
        order.time_in_force = terms.time_in_force
        order.capacity = terms.capacity
        order.attributes = terms.attributes()
        order.pricing = terms.pricing
        order.never_slides = terms.never_slides
        order.retail = terms.retail
        order.has_elo = terms.demands_elo or (terms.defaults_to_elo and listing.elo_available)
        order.owner = client.id
        order.memo = terms.elo_memo if order.has_elo else terms.memo
        order.route = enter
        if terms.min_quantity > order.quantity > 0:
            raise Refusal("BAD_MIN_QUANTITY", "the minimum quantity must be no more than the quantity")
        if terms.is_for_halt_cross and listing.state is TradingState.TRADING:
            raise Refusal("BAD_CROSS", f"{listing.name} is not halted, so no Halt Cross is coming")
        if terms.discretion_price:
            order.attributes.discretion_offset = terms.discretion_price - order.limit_price
            order.memo += b"388=0\x01389=%b\x01" % format_price(order.attributes.discretion_offset).encode()
        if order.time_in_force is TimeInForce.SHEX:
            wanted_ns = self._market.now_ns + terms.seconds_to_live * SECOND_NS
            order.attributes.expire_ns = min(wanted_ns, latest_expiry(self._market, order))
            order.memo += b"%d=%b\x01" % (tags.EXPIRE_TIME, format_timestamp(order.attributes.expire_ns))
        return order

    def _limit(self, enter: bytes, terms: Terms) -> i64:
        price = self._wire_price(enter)
        if 0 < price <= _HIGHEST_PRICE:
            return price * PRICE_UNIT
        if self._is_market_price(price) or (price == 0 and not terms.needs_price):
            return NO_PRICE
        raise Refusal("BAD_PRICE", "the price must be from 0.0001 to 199999.99, and is sent in units of 0.0001")
