"""The national best bid and offer: the better of the away quote and our own displayed round lots."""

from mypy_extensions import i64

from longlife.engine.model.listing import Listing
from longlife.engine.model.market import MarketState
from longlife.engine.model.prices import is_ahead
from longlife.engine.model.terms import NO_PRICE, Phase


def own_best(listing: Listing, is_buy: bool) -> i64:
    return listing.side(is_buy).displayed_price(listing.round_lot)


def national_best(listing: Listing, is_buy: bool) -> i64:
    return _with_away(listing, is_buy, own_best(listing, is_buy))


def followed_best(market: MarketState, listing: Listing, is_buy: bool) -> i64:
    """The quote that pegs follow. It leaves out our own pegs, or they would chase each other."""
    with_pegs = not market.rulebook.corrections.pegs_ignore_pegs
    return _with_away(listing, is_buy, listing.side(is_buy).displayed_price(listing.round_lot, with_pegs))


def valid_away_price(listing: Listing, is_buy: bool) -> i64:
    """A bid above the upper band, or an offer below the lower, cannot be executed and counts for nothing."""
    price = listing.side(is_buy).away_price
    band = listing.band(is_buy)
    if band == NO_PRICE or price == NO_PRICE or not is_ahead(is_buy, price, band):
        return price
    best: i64 = NO_PRICE
    for venue in listing.venues:
        price = venue.side(is_buy).price
        is_valid = venue.protected and price != NO_PRICE and not is_ahead(is_buy, price, band)
        if is_valid and (best == NO_PRICE or is_ahead(is_buy, price, best)):
            best = price
    return best


def _with_away(listing: Listing, is_buy: bool, own: i64) -> i64:
    away = valid_away_price(listing, is_buy)
    return own if away == NO_PRICE or (own != NO_PRICE and is_ahead(is_buy, own, away)) else away


def midpoint(listing: Listing) -> i64:
    return _middle(national_best(listing, True), national_best(listing, False))


def followed_midpoint(market: MarketState, listing: Listing) -> i64:
    return _middle(followed_best(market, listing, True), followed_best(market, listing, False))


def _middle(bid: i64, ask: i64) -> i64:
    """A locked quote has one. A crossed or one-sided quote has none."""
    return NO_PRICE if bid == NO_PRICE or ask == NO_PRICE or bid > ask else (bid + ask) // 2


def last_sale_or_close(listing: Listing) -> i64:
    return listing.previous_close if listing.last_price == NO_PRICE else listing.last_price


def protect_away_quote(market: MarketState, listing: Listing) -> None:
    """Regulation NMS protects other markets' quotes in Market Hours only."""
    binds = market.phase is Phase.MARKET
    listing.bids.protected_price = valid_away_price(listing, True) if binds else NO_PRICE
    listing.asks.protected_price = valid_away_price(listing, False) if binds else NO_PRICE
    listing.protection_moved = listing.may_react = True
