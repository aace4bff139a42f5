"""How shares leave an order: by a fill, or by its end."""

from mypy_extensions import i64

from longlife.engine.lives import alter_life, is_members_doing
from longlife.engine.market import Market
from longlife.engine.order import Order
from longlife.engine.resting import lift, unpublish
from longlife.engine.terms import Cause, Status


def fill(market: Market, order: Order, shares: i64, price: i64, match_id: i64, liquidity: i64) -> None:
    """The caller has already taken the shares off the book."""
    if shares < order.quantity or order.history is not None:  # one fill of the whole order needs no note
        order.note(market.now_ns, "filled", shares, price)
    order.leaves -= shares
    order.filled += shares
    order.filled_value += shares * price
    if order.leaves == 0:
        _retire(market, order, Status.FILLED)
    market.reports.filled(order, shares, price, match_id, liquidity)


def end(market: Market, order: Order, cause: Cause) -> None:
    unpublish(market, order, lift(order))
    if order.has_elo and is_members_doing(cause):
        alter_life(market, order, cause.value)
    order.leaves = 0
    order.cause = cause
    _retire(market, order, Status.CANCELLED)
    market.reports.ended(order, cause)


def _retire(market: Market, order: Order, status: Status) -> None:
    order.status = status
    order.ended_ns = market.now_ns
    order.holds_elo_rank = False
    order.member.live_orders -= 1
    del market.live[order.id]
    if order.has_elo and not order.was_counted:
        order.member.tally.not_counted += 1
