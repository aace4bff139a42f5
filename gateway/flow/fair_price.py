"""The price around which the background market trades."""

from longlife.engine.model.book import BookSide
from longlife.engine.model.listing import Listing
from longlife.engine.model.order import Order
from longlife.engine.model.prices import MAX_PRICE, PENNY, SUB_DOLLAR_TICK, round_behind
from longlife.engine.model.terms import DOLLAR, NO_PRICE
from longlife.engine.protections.bands import is_outside_bands
from longlife.gateway.core.house import is_house_order

LABEL = "background"  # the client id of its orders
DEPTH_TICKS = 6
_DEFAULT_PRICE = 10 * DOLLAR


def is_background(order: Order) -> bool:
    return order.client_id == LABEL.encode() and is_house_order(order)


def wander(listing: Listing, draw: float | None) -> tuple[int, int]:
    """The middle of the away quote, so that a user's quote moves it too, and its tick. A draw moves it by that tick."""
    close: int = listing.previous_close or _DEFAULT_PRICE
    bid, ask = listing.bids.away_price, listing.asks.away_price
    fair: int = (bid + ask) // 2 if bid and ask else _starting_price(listing, close)
    tick = _tick(fair)
    if draw is not None:
        pull = 0 if _is_far(fair, close) else max(-0.2, min(0.2, (close - fair) / close * 10))
        fair += tick if draw < 0.5 + pull else -tick
    return _with_room(fair, tick), tick


def is_left_behind(listing: Listing, fair: int, before: int) -> bool:
    """Whether the bands have moved away from it, as at a reopening. A user's quote may take it outside them."""
    has_stayed = before != NO_PRICE and abs(fair - before) <= DEPTH_TICKS * _tick(fair)
    return has_stayed and is_outside_bands(listing, fair)


def on_tick(price: int) -> tuple[int, int]:
    tick = _tick(price)
    return _with_room(price, tick), tick


def book_price(listing: Listing) -> int:
    """The middle of what others display, or their only side, or no price."""
    return _middle(_best_of_others(listing.bids), _best_of_others(listing.asks))


def _starting_price(listing: Listing, close: int) -> int:
    """The previous close, unless the last sale or the book shows that the market is somewhere else altogether."""
    last: int = listing.last_price
    price = last if last and _is_far(last, close) else close
    bid, ask = _best_of_others(listing.bids), _best_of_others(listing.asks)
    is_outside = (bid > price and _is_far(bid, price)) or (0 < ask < price and _is_far(ask, price))
    return _middle(bid, ask) if is_outside else price


def _middle(bid: int, ask: int) -> int:
    return (bid + ask) // 2 if bid and ask else bid or ask


def _best_of_others(side: BookSide) -> int:
    level = side.best
    while level is not None:
        place = level.first
        while place is not None:
            if place.displayed and not is_background(place.order):
                return level.price
            place = place.behind
        level = level.worse
    return NO_PRICE


def _is_far(price: int, reference: int) -> bool:
    """Further than wandering ever takes it."""
    return abs(price - reference) > max(reference // 10, 100 * _tick(reference))


def _tick(price: int) -> int:
    return PENNY if price >= DOLLAR - DEPTH_TICKS * SUB_DOLLAR_TICK else SUB_DOLLAR_TICK


def _with_room(price: int, tick: int) -> int:
    margin = (DEPTH_TICKS + 1) * tick
    price = round_behind(True, max(margin, min(price, MAX_PRICE - margin)))
    return price - price % tick
