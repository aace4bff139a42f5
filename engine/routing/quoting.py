"""The venues' quotes. The away quote is the best of the protected ones."""

import re
from typing import Final, final

from mypy_extensions import i64

from longlife.engine.model.listing import Listing
from longlife.engine.model.market import MarketState
from longlife.engine.model.prices import MAX_PRICE, SUB_DOLLAR_TICK, capped, is_valid_price
from longlife.engine.model.quotes import protect_away_quote
from longlife.engine.model.strategies import NOT_ROUTED
from longlife.engine.model.terms import NO_PRICE, SECOND_NS, Rejection
from longlife.engine.model.venues import BOTTOMLESS, UNNAMED, Venue

MOST_VENUES: Final = 32  # in one symbol, which bounds the slices of one order
LONGEST_DELAY_NS: Final = 60 * SECOND_NS
LARGEST_QUOTE: Final = 1_000_000_000
_NAME: Final = re.compile(r"[A-Z0-9]{1,8}")
_BAD_PRICE: Final = Rejection(
    "BAD_PRICE", "a quote must be up to 199999.99, in steps of 0.01 from 1.00 and 0.0001 below"
)


@final
class VenueQuote:
    """All that a venue has to say. An empty name is the unnamed market, and a size of 0 is bottomless."""

    def __init__(
        self,
        venue: str,
        bid: i64,
        ask: i64,
        bid_shares: i64 = 0,
        ask_shares: i64 = 0,
        protected: bool = True,
        delay_ns: i64 = 0,
    ) -> None:
        self.venue = venue
        self.bid = bid
        self.ask = ask
        self.bid_shares = bid_shares
        self.ask_shares = ask_shares
        self.protected = protected
        self.delay_ns = delay_ns


def find_venue(listing: Listing, name: str) -> Venue | None:
    for venue in listing.venues:
        if venue.name == name:
            return venue
    return None


def why_not_a_venue(name: str) -> str:
    if not _NAME.fullmatch(name):
        return "a venue is up to eight capital letters or digits, such as the MIC ARCX"
    if name in ("XNAS", NOT_ROUTED):
        return f"{name} is this exchange, whose quote comes from its orders"
    return f"{name} is what reports call the unnamed market; leave the venue out to quote it" if name == UNNAMED else ""


def quote_unnamed(market: MarketState, listing: Listing, bid: i64, ask: i64) -> Rejection | None:
    """Bottomless, protected and with no delay."""
    if (bid != NO_PRICE and not is_valid_price(bid)) or (ask != NO_PRICE and not is_valid_price(ask)):
        return _BAD_PRICE
    _show(market, listing, VenueQuote("", bid, ask))
    return None


def quote_venue(market: MarketState, listing: Listing, quote: VenueQuote) -> Rejection | None:
    rejection = (
        _check_venue(listing, quote.venue)
        or _check_side(quote.bid, quote.bid_shares, quote.protected)
        or _check_side(quote.ask, quote.ask_shares, quote.protected)
    )
    if rejection is not None:
        return rejection
    if not 0 <= quote.delay_ns <= LONGEST_DELAY_NS:
        return Rejection("BAD_DURATION", "a venue's delay must be from zero to 60 seconds")
    _show(market, listing, quote)
    return None


def _check_venue(listing: Listing, name: str) -> Rejection | None:
    if name and (why := why_not_a_venue(name)):
        return Rejection("BAD_VENUE", why)
    named = [venue.name for venue in listing.venues if venue.name != UNNAMED]
    if name and name not in named and len(named) >= MOST_VENUES:
        return Rejection("TOO_MANY_VENUES", f"{listing.name} has {MOST_VENUES} venues; withdraw one with no bid or ask")
    return None


def _check_side(price: i64, shares: i64, protected: bool) -> Rejection | None:
    if not 0 <= shares <= LARGEST_QUOTE:
        return Rejection("BAD_QUANTITY", f"a quote's size must be from 1 to {LARGEST_QUOTE:,} shares")
    if price == NO_PRICE:
        return Rejection("BAD_QUANTITY", "a side with a size needs a price") if shares != 0 else None
    if protected:
        return None if is_valid_price(price) else _BAD_PRICE
    if 0 < price <= MAX_PRICE and price % SUB_DOLLAR_TICK == 0:
        return None
    return Rejection("BAD_PRICE", "an unprotected quote must be up to 199999.99, in steps of 0.0001")


def _venue_named(listing: Listing, name: str) -> Venue:
    venue = find_venue(listing, name)
    if venue is None:
        venue = Venue(name)
        listing.venues.append(venue)
        listing.venues.sort(key=_turn)
    return venue


def _turn(venue: Venue) -> tuple[bool, str]:
    """Among venues at one price."""
    return venue.name == UNNAMED, venue.name


def _show(market: MarketState, listing: Listing, quote: VenueQuote) -> None:
    venue = _venue_named(listing, quote.venue or UNNAMED)
    venue.bid.show(quote.bid, _size(quote.bid_shares))
    venue.ask.show(quote.ask, _size(quote.ask_shares))
    venue.protected = quote.protected
    venue.delay_ns = quote.delay_ns
    if quote.bid == NO_PRICE and quote.ask == NO_PRICE and venue.bid.claimed == 0 and venue.ask.claimed == 0:
        listing.venues.remove(venue)
    if quote.protected:
        listing.awaiting_quote = False
    consolidate(market, listing)


def _size(shares: i64) -> i64:
    return BOTTOMLESS if shares == 0 else shares


def consolidate(market: MarketState, listing: Listing) -> None:
    """After any change to a venue's quote."""
    bid: i64 = NO_PRICE
    ask: i64 = NO_PRICE
    for venue in listing.venues:
        if venue.protected:
            bid = max(bid, venue.bid.price)
            ask = venue.ask.price if ask == NO_PRICE else capped(True, ask, venue.ask.price)
    listing.bids.away_price = bid
    listing.asks.away_price = ask
    protect_away_quote(market, listing)
