"""The whole market as JSON-ready data, and back. Indexes and timers are not stored: they follow from the rest."""

from typing import Any, Final

from longlife.engine.day.phases import find_place_in_schedule
from longlife.engine.day.protections import arm_protection_timers
from longlife.engine.day.quoting import arm_quoting_timer
from longlife.engine.matching.resting import add_place
from longlife.engine.model.book import BookSide
from longlife.engine.model.halt import Breaker, halt_from_state
from longlife.engine.model.listing import Listing
from longlife.engine.model.market import MarketState
from longlife.engine.model.member import Member
from longlife.engine.model.order import Order
from longlife.engine.model.settings import settings_from_state, settings_state
from longlife.engine.model.tally import tally_from_state
from longlife.engine.model.tape import ROUTED_KIND, Trade
from longlife.engine.model.terms import NEVER, NO_PRICE, ROUND_LOT, EloStatus, Kind, TimeInForce, TradingState
from longlife.engine.order_types.melo import file_melo
from longlife.engine.order_types.melo_continuous import file_peg, is_open_to_melos
from longlife.engine.order_types.supplemental import file_supplemental
from longlife.engine.order_types.triggers import wake_at_once
from longlife.engine.protections.bands import note_midpoint
from longlife.engine.requests.arrival import hold, may_move_or_take, schedule_expiry
from longlife.engine.storage.applying import apply_settings
from longlife.engine.storage.order_state import order_from_state, order_state
from longlife.engine.storage.venue_state import restore_routing, restore_venues, routing_state, venues_state

SNAPSHOT_VERSION: Final = 1


def snapshot(market: MarketState) -> dict[str, Any]:
    trades = market.tape.trades()
    finished = {order.id: order for trade in trades for order, _ in trade.fills() if order.leaves == 0}
    return {
        "version": SNAPSHOT_VERSION,
        "settings": settings_state(market.settings),
        "now_ns": market.now_ns,
        "counters": [market.last_id, market.last_stamp, market.last_match_id, market.last_locate],
        "empty_crosses": market.empty_crosses,
        "corrected_trades": market.corrected_trades,
        "routing": routing_state(market),
        "feed_awaits_open": market.feed_awaits_open,
        "breaker": market.breaker.state(),
        "period": [market.period_start_ns, market.period_end_ns],
        "review_ns": None if market.review_ns == NEVER else market.review_ns,
        "members": [_member_state(member) for member in market.members.values()],
        "former_members": [_member_state(market.former_members[mpid]) for mpid in sorted(market.former_members)],
        "listings": [_listing_state(market, listing) for listing in market.listings.values()],
        "orders": [order_state(order) for order in market.live.in_id_order()],
        "traded_orders": [order_state(order) for order in finished.values()],
        "trades": [_trade_state(market, trade) for trade in trades],
    }


def _member_state(member: Member) -> dict[str, Any]:
    return {
        "mpid": member.mpid,
        "retail_attested": member.retail_attested,
        "elo_status": member.elo_status.value,
        "strikes": member.strikes,
        "suspended_until_ns": member.suspended_until_ns,
        "tallies": [tally.state() for tally in [*member.past_tallies, member.tally]],
    }


def _listing_state(market: MarketState, listing: Listing) -> dict[str, Any]:
    return {
        "name": listing.name,
        "locate": listing.locate,
        "prices": [listing.previous_close, listing.last_price, listing.last_trade_ns],
        "round_lot": listing.round_lot,
        "mean_close": [listing.mean_close, list(listing.measured_closes)],
        "cross_references": [list(reference) for reference in listing.cross_references],
        "holding_period_ns": None if listing.holding_period_ns == NEVER else listing.holding_period_ns,
        "bands": [listing.lower_band, listing.upper_band],
        "protection": listing.protection.state() if market.follows_trades else None,
        "state": listing.state.value,
        "halt": [listing.resume_ns, listing.next_imbalance_ns, listing.awaiting_quote],
        "why_halted": None if listing.halt is None else listing.halt.state(),
        "after_halt": None if listing.first_stamp_after_halt == NEVER else listing.first_stamp_after_halt,
        "bids": _side_state(listing.bids),
        "asks": _side_state(listing.asks),
        "held": list(listing.held),
        "venues": venues_state(listing),
    }


def _side_state(side: BookSide) -> dict[str, Any]:
    places = [[place.order.id, place.shares, place.stamp, place.displayed, place.ref] for place in side.places()]
    return {"away": [side.away_price, side.protected_price], "places": places}


def _trade_state(market: MarketState, trade: Trade) -> list[Any]:
    listed = market.listings.get(trade.listing.name) is trade.listing
    terms = [trade.match_id, trade.time_ns, trade.shares, trade.price, trade.kind]
    fills = [[order.id, shares] for order, shares in trade.fills()]
    return [trade.listing.name if listed else "", terms, trade.broken, fills, trade.corrects]


def restore(market: MarketState, state: dict[str, Any]) -> None:
    if state["version"] != SNAPSHOT_VERSION:
        raise ValueError(f"the snapshot has version {state['version']}, and this engine reads {SNAPSHOT_VERSION}")
    # The dictionaries keep their identity, because the engine's callers hold them.
    market.listings.clear()
    market.members.clear()
    apply_settings(market, settings_from_state(state["settings"]))
    market.last_id, market.last_stamp, market.last_match_id, market.last_locate = state["counters"]
    market.empty_crosses = state.get("empty_crosses", 0)
    market.corrected_trades = state.get("corrected_trades", 0)
    market.feed_awaits_open = state.get("feed_awaits_open", False)
    market.breaker = Breaker(*state.get("breaker", ()))
    market.period_start_ns, market.period_end_ns = state["period"]
    market.review_ns = NEVER if state["review_ns"] is None else state["review_ns"]
    market.set_time(state["now_ns"])
    find_place_in_schedule(market)
    for saved in state["members"]:
        market.members[saved["mpid"]] = _restore_member(market.members.pop(saved["mpid"]), saved)
    for saved in state["former_members"]:
        market.former_members[saved["mpid"]] = _restore_member(Member(saved["mpid"]), saved)
    orders: dict[int, Order] = {saved[0]: order_from_state(market, saved) for saved in state["orders"]}
    for saved in state["listings"]:
        market.listings[saved["name"]] = _restore_listing(market.listings.pop(saved["name"]), saved, orders)
    for order in orders.values():
        _index(market, order)
    restore_routing(market, state.get("routing"))
    for listing in market.listings.values():
        note_midpoint(market, listing)
    arm_quoting_timer(market)
    arm_protection_timers(market)
    _restore_tape(market, state)


def _restore_member(member: Member, state: dict[str, Any]) -> Member:
    member.retail_attested = state["retail_attested"]
    member.elo_status = EloStatus(state["elo_status"])
    member.strikes = state["strikes"]
    member.suspended_until_ns = state["suspended_until_ns"]
    member.past_tallies = [tally_from_state(tally) for tally in state["tallies"]]
    member.tally = member.past_tallies.pop()
    return member


def _restore_listing(listing: Listing, state: dict[str, Any], orders: dict[int, Order]) -> Listing:
    listing.locate = state["locate"]
    listing.previous_close, listing.last_price, listing.last_trade_ns = state["prices"]
    listing.round_lot = state.get("round_lot", ROUND_LOT)
    listing.mean_close, closes = state.get("mean_close", (listing.mean_close, ()))
    listing.measured_closes = list(closes)
    listing.cross_references = [(time_ns, price, side) for time_ns, price, side in state.get("cross_references", ())]
    if state.get("holding_period_ns") is not None:
        listing.holding_period_ns = state["holding_period_ns"]
    listing.lower_band, listing.upper_band = state.get("bands", (NO_PRICE, NO_PRICE))
    if state.get("protection") is not None:
        listing.protection.restore(state["protection"])
        listing.tests_shorts = listing.protection.short_test_days > 0
    listing.state = TradingState(state["state"])
    listing.resume_ns, listing.next_imbalance_ns, listing.awaiting_quote = state["halt"]
    listing.halt = halt_from_state(state["why_halted"]) if state.get("why_halted") else None
    listing.first_stamp_after_halt = state.get("after_halt") or NEVER
    listing.protection_moved = listing.may_react = True
    for side, saved in ((listing.bids, state["bids"]), (listing.asks, state["asks"])):
        side.away_price, side.protected_price = saved["away"]
        for order_id, shares, stamp, displayed, ref in saved["places"]:
            add_place(orders[order_id], shares, stamp, displayed).ref = ref
    for order_id in state["held"]:
        hold(orders[order_id])
    restore_venues(listing, state.get("venues"))
    return listing


def _index(market: MarketState, order: Order) -> None:
    market.live.add(order)
    order.member.live_orders += 1
    if order.time_in_force is TimeInForce.SHEX:
        schedule_expiry(market, order)
    if order.kind is Kind.MELO:
        file_melo(market, order)
    elif order.kind is Kind.SUPPLEMENTAL:
        file_supplemental(order)
    elif order.place is not None and may_move_or_take(order):
        wake_at_once(order)
        if is_open_to_melos(market, order):
            file_peg(market, order)


def _restore_tape(market: MarketState, state: dict[str, Any]) -> None:
    finished = market.tape.restored
    for saved in state["traded_orders"]:
        order = order_from_state(market, saved)
        finished[order.id] = order
    for saved in state["trades"]:
        name, terms, broken, fills = saved[:4]
        trade = Trade(market.listings.get(name) or Listing(name, 0, False), *terms)
        trade.broken = broken
        trade.corrects = saved[4] if len(saved) > 4 else 0
        parties = [(market.live.get(order_id) or finished[order_id], shares) for order_id, shares in fills]
        if trade.kind.endswith("cross") or trade.kind == ROUTED_KIND:
            trade.cross_fills = parties
        else:
            trade.resting, trade.incoming = parties[0][0], parties[1][0]
        market.tape.record(trade)
