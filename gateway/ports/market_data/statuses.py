"""The list of symbols (y), a symbol's state (f) and the trading session (h)."""

from itertools import islice
from typing import Final, final

from longlife.engine.day.quoting import reason_code
from longlife.engine.model.listing import Listing
from longlife.engine.model.market import MarketState
from longlife.engine.model.prices import format_price
from longlife.engine.model.terms import NO_PRICE, Phase, TradingState
from longlife.gateway.core.exchange import JournalledExchange
from longlife.gateway.ports.market_data.answer import THE_DAY, THE_DIRECTORY, Answer, Draft
from longlife.protocol.fix import msgtypes, tags
from longlife.protocol.fix.values import format_timestamp, text_field
from longlife.protocol.fix.versions import FIX42, Version

_SYMBOLS_PER_MESSAGE: Final = 500
# SecurityTradingStatus(326).
_PRICE_INDICATION: Final = 5
_PRE_OPEN: Final = 21
_TRADING_STATUSES: Final = {
    TradingState.TRADING: 17,
    TradingState.HALTED: 2,
    TradingState.PAUSED: 2,
    TradingState.QUOTING: _PRE_OPEN,
}
# TradSesStatus(340).
_SESSION_STATUSES: Final = {
    Phase.PRE_MARKET: b"340=4\x01" + text_field("Pre-market hours"),
    Phase.MARKET: b"340=2\x01" + text_field("Market hours"),
    Phase.POST_MARKET: b"340=5\x01" + text_field("Post-market hours"),
    Phase.CLOSED: b"340=3\x01" + text_field("Closed"),
}
_SHORT_SALE_TEST: Final = b"107=SHORT_SALE_TEST\x01"  # in SecurityDesc, as FIX 4.2 has no Text here
_STOPPED_BY_BREAKER: Final = b"340=1\x01"


def _unsolicited(is_update: bool) -> bytes:
    return b"325=Y\x01" if is_update else b"325=N\x01"


@final
class SecurityStatus(Answer):
    def __init__(self, route: bytes, is_subscription: bool, request_id: bytes, listing: Listing) -> None:
        super().__init__(route, -listing.locate, is_subscription)
        self._request_id = request_id
        self._listing = listing
        self._sent = b""

    def forget(self) -> None:
        self._sent = b""

    def write(self, draft: Draft) -> bool:
        status = _status_fields(self._listing, draft.version)
        if self._listing.tests_shorts:
            status = _SHORT_SALE_TEST + status
        if status != self._sent:
            body = b"324=%b\x0155=%b\x01" % (self._request_id, self._listing.name.encode())
            body += _unsolicited(len(self._sent) > 0) + status + b"60=%b\x01" % format_timestamp(draft.now_ns)
            draft.add(msgtypes.SECURITY_STATUS, self.route, body)
            self._sent = status
        return True


def _status_fields(listing: Listing, version: Version) -> bytes:
    status = _TRADING_STATUSES[listing.state]
    fields = b"326=%d\x01" % (_PRICE_INDICATION if status == _PRE_OPEN and version.number == FIX42 else status)
    halt = listing.halt
    if halt is None:
        return fields
    if halt.reference != NO_PRICE:
        fields += b"332=%b\x01333=%b\x01" % (format_price(halt.upper).encode(), format_price(halt.lower).encode())
    return fields + text_field(reason_code(listing)) if version.sends(msgtypes.SECURITY_STATUS, tags.TEXT) else fields


@final
class SessionStatus(Answer):
    def __init__(self, route: bytes, is_subscription: bool, request_id: bytes, exchange: JournalledExchange) -> None:
        super().__init__(route, THE_DAY, is_subscription)
        self._request_id = request_id
        self._exchange = exchange
        self._sent = b""

    def forget(self) -> None:
        self._sent = b""

    def write(self, draft: Draft) -> bool:
        market = self._exchange.engine.market
        status = _SESSION_STATUSES[market.phase]
        if market.phase is not Phase.CLOSED and market.breaker.is_in_force(market.now_ns):
            status = _STOPPED_BY_BREAKER + text_field(f"Level {market.breaker.level} market-wide circuit breaker")
        if status != self._sent:
            body = b"335=%b\x01336=1\x01%b%b" % (self._request_id, _unsolicited(len(self._sent) > 0), status)
            draft.add(msgtypes.SESSION_STATUS, self.route, body)
            self._sent = status
        return True


def security(market: MarketState, listing: Listing) -> bytes:
    """An entry of the list. It has RoundLot(561) where that differs between symbols."""
    entry = b"55=%b\x01" % listing.name.encode()
    return entry + b"561=%d\x01" % listing.round_lot if len(market.rulebook.smaller_round_lots) > 0 else entry


def security_list(
    draft: Draft, request_id: bytes, result: int, symbols: list[bytes], total: int, is_last: bool
) -> bytes:
    body = b"320=%b\x01322=%d\x01560=%d\x01393=%d\x01" % (request_id, draft.next_number(), result, total)
    if draft.version.has_tag(tags.LAST_FRAGMENT):
        body += b"893=Y\x01" if is_last else b"893=N\x01"
    if len(symbols) > 0:
        body += b"146=%d\x01" % len(symbols) + b"".join(symbols)
    return body


@final
class SecurityList(Answer):
    """Every symbol, and to a subscriber each one that is listed later or whose round lot changes."""

    def __init__(self, route: bytes, is_subscription: bool, request_id: bytes, exchange: JournalledExchange) -> None:
        super().__init__(route, THE_DIRECTORY, is_subscription)
        self._request_id = request_id
        self._exchange = exchange
        self._has_begun = False
        self._lots_sent: list[int] = []  # in the order of the listings

    def forget(self) -> None:
        self._has_begun = False
        self._lots_sent = []

    def write(self, draft: Draft) -> bool:
        listings = self._exchange.engine.listings
        start = len(self._lots_sent)
        chosen = list(islice(listings.values(), start, start + _SYMBOLS_PER_MESSAGE))
        self._lots_sent += [int(listing.round_lot) for listing in chosen]
        is_last = len(self._lots_sent) >= len(listings)
        if self._has_begun and len(chosen) == 0:
            chosen = self._take_changed()
            if len(chosen) == 0:
                return True
            is_last = not self._has_changed()
        self._has_begun = True
        symbols = [security(self._exchange.engine.market, listing) for listing in chosen]
        body = security_list(draft, self._request_id, 0, symbols, len(listings), is_last)
        draft.add(msgtypes.SECURITY_LIST, self.route, body)
        draft.budget -= len(symbols)
        return is_last and not self._has_changed()

    def _changed(self) -> list[tuple[int, Listing]]:
        market = self._exchange.engine.market
        if len(market.rulebook.smaller_round_lots) == 0:
            return []
        sent = enumerate(zip(market.listings.values(), self._lots_sent, strict=False))
        return [(index, listing) for index, (listing, lot) in sent if listing.round_lot != lot]

    def _has_changed(self) -> bool:
        return len(self._changed()) > 0

    def _take_changed(self) -> list[Listing]:
        changed = self._changed()[:_SYMBOLS_PER_MESSAGE]
        for index, listing in changed:
            self._lots_sent[index] = listing.round_lot
        return [listing for _, listing in changed]


@final
class ShortList(Answer):
    """One symbol or none, with a SecurityRequestResult(560)."""

    def __init__(self, route: bytes, request_id: bytes, result: int, symbols: list[bytes]) -> None:
        super().__init__(route, THE_DIRECTORY, False)
        self._request_id = request_id
        self._result = result
        self._symbols = symbols

    def write(self, draft: Draft) -> bool:
        body = security_list(draft, self._request_id, self._result, self._symbols, len(self._symbols), True)
        draft.add(msgtypes.SECURITY_LIST, self.route, body)
        return True
