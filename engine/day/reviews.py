"""Runs the ELO review when it falls due, and strips the orders that may no longer have ELO."""

from longlife.engine.elo.compliance import judge_last_period, why_ineligible
from longlife.engine.matching.resting import add_place, places_of, publish, take_from
from longlife.engine.model.indexes import in_time_order
from longlife.engine.model.market import MarketState
from longlife.engine.model.order import Order
from longlife.engine.model.terms import NEVER, Tier
from longlife.engine.model.traits import routes_again
from longlife.engine.order_types.triggers import wake_at_once
from longlife.engine.requests.reactions import react


def review(market: MarketState) -> None:
    market.review_ns = NEVER
    strikes = [judge_last_period(market, member) for member in market.members.values()]
    if any(strikes):
        strip_ineligible_orders(market)


def strip_ineligible_orders(market: MarketState) -> None:
    flagged = {order.stamp: order for order in market.live.in_id_order() if order.has_elo}
    stripped: list[Order] = []
    for order in in_time_order(flagged):
        reason = why_ineligible(market, order)
        if reason:
            _strip(market, order, reason)
            stripped.append(order)
    for order in stripped:
        react(market, order.listing)


def _strip(market: MarketState, order: Order, reason: str) -> None:
    """Shares that held the rank go to the back of the displayed queue, as the feed's replace message implies."""
    order.has_elo = False
    order.holds_elo_rank = False
    order.life_start_ns = 0
    for place in places_of(order):
        ref = place.ref
        if place.tier is Tier.ELO:
            requeued = add_place(order, place.shares, market.next_stamp(), True)
            take_from(place, place.shares)
            place = requeued
        if ref != 0:
            publish(market, place, ref)
    if routes_again(order) and order.place is not None:
        wake_at_once(order)  # its turn to route depends on its tier
    order.note(market.now_ns, "lost Extended Life Priority", order.leaves, 0)
    market.reports.restated(order, "ELO_STRIPPED", reason)
