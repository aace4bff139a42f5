"""Regulation NMS Rule 600(b): a symbol's round lot follows from its mean close, which is taken twice a year."""

from typing import Final

from mypy_extensions import i64

from longlife.engine.model.listing import Listing
from longlife.engine.model.market import MarketState
from longlife.engine.model.prices import PENNY
from longlife.engine.model.rulebook import Rulebook
from longlife.engine.model.settings import SymbolSettings
from longlife.engine.model.terms import NO_PRICE, ROUND_LOT

_MONTHS_MEASURED: Final = (3, 9)
_MONTHS_OF_NOTICE: Final = (4, 10)


def round_lot_for(rulebook: Rulebook, mean_close: i64) -> i64:
    lot: i64 = ROUND_LOT
    for above, shares in rulebook.smaller_round_lots:
        if mean_close > above:
            lot = shares
    return lot


def configured_mean_close(symbol: SymbolSettings) -> i64:
    return symbol.mean_close or symbol.previous_close


def set_mean_close(market: MarketState, listing: Listing, mean_close: i64) -> bool:
    """True if that changes the round lot."""
    old_lot = listing.round_lot
    listing.mean_close = mean_close
    listing.round_lot = round_lot_for(market.rulebook, mean_close)
    return listing.round_lot != old_lot


def count_close(market: MarketState, listing: Listing, month: int) -> None:
    if month in _MONTHS_MEASURED and listing.previous_close != NO_PRICE and len(market.rulebook.smaller_round_lots) > 0:
        listing.measured_closes.append(listing.previous_close)


def review_round_lots(market: MarketState, month: int) -> None:
    """Before the day's first order. None has lived through the night, so none can be of the wrong size."""
    if month in _MONTHS_MEASURED or month in _MONTHS_OF_NOTICE:
        return
    for listing in market.listings.values():
        closes = listing.measured_closes
        if len(closes) > 0:
            mean = (sum(closes) // len(closes) + PENNY // 2) // PENNY * PENNY
            closes.clear()
            if set_mean_close(market, listing, mean) and market.feed_awaits_open:
                market.feed.directory(listing)  # the session's own directory has gone out already
