"""Read-only pictures of the market, as JSON-ready data. Prices are decimal strings and times are ISO 8601 Eastern."""

from itertools import islice
from typing import Any

from longlife.engine.crosses.imbalance import current_imbalance
from longlife.engine.engine import MatchingEngine
from longlife.engine.matching.resting import places_of
from longlife.engine.model.book import BookSide, Place
from longlife.engine.model.indexes import Hold, in_time_order
from longlife.engine.model.listing import Listing
from longlife.engine.model.market import MarketState
from longlife.engine.model.member import Member
from longlife.engine.model.order import Note, Order
from longlife.engine.model.prices import MILLION, format_price
from longlife.engine.model.quotes import midpoint, national_best
from longlife.engine.model.schedule import format_time
from longlife.engine.model.tally import Tally
from longlife.engine.model.tape import ROUTED_KIND, Trade
from longlife.engine.model.terms import NEVER, NO_PRICE, Cause, EloStatus, Kind, Peg
from longlife.engine.order_types.melo import holding_period_ns
from longlife.engine.order_types.supplemental import supplementals_of
from longlife.engine.views.explanations import explain, why_held, why_melo_waits
from longlife.engine.views.halts import halt_view
from longlife.engine.views.protections import protections_view
from longlife.engine.views.routing import slices_view, venues_view, why_supplemental_waits


def _price(price: int) -> str | None:
    return None if price == NO_PRICE else format_price(price)


def _time(time_ns: int) -> str | None:
    return None if time_ns in (0, NEVER) else format_time(time_ns)


def _ratio(part: int, whole: int) -> float | None:
    return part / whole if whole else None


def _identity(order: Order) -> dict[str, Any]:
    return {"order_id": order.id, "cl_ord_id": order.client_id.decode("latin-1"), "member": order.member.mpid}


def _life_ends(market: MarketState, order: Order) -> str | None:
    return _time(order.life_start_ns + market.elo_min_life_ns) if order.life_start_ns != 0 else None


def book_view(engine: MatchingEngine, listing: Listing, depth: int | None = None) -> dict[str, Any]:
    """The depth limits each list to that many entries. `truncated` says whether it left any out."""
    market = engine.market
    limit = None if depth is None else depth + 1
    melos = [] if listing.melos is None else list(islice(listing.melos.orders.values(), limit))
    lists = {
        "bids": _side_view(market, listing.bids, limit),
        "asks": _side_view(market, listing.asks, limit),
        "melos": [_melo_view(market, order) for order in in_time_order({order.stamp: order for order in melos})],
        "supplementals": [
            _off_book_view(order, why_supplemental_waits(market, order)) for order in supplementals_of(listing, limit)
        ],
        "held": [_off_book_view(order, why_held(market, order)) for order in islice(listing.held.values(), limit)],
    }
    return {
        "symbol": listing.name,
        "state": listing.state.value,
        **halt_view(market, listing),
        **protections_view(listing),
        "elo_available": listing.elo_available,
        "round_lot": listing.round_lot,
        "holding_period_ms": int(holding_period_ns(market, listing)) / MILLION,
        **{name: entries[:depth] for name, entries in lists.items()},
        "truncated": any(len(entries) == limit for entries in lists.values()),
        "away": {"bid": _price(listing.bids.away_price), "ask": _price(listing.asks.away_price)},
        "venues": venues_view(listing),
        "nbbo": {
            "bid": _price(national_best(listing, True)),
            "ask": _price(national_best(listing, False)),
            "midpoint": _price(midpoint(listing)),
        },
        "last_price": _price(listing.last_price),
        "previous_close": _price(listing.previous_close),
        "imbalance": _imbalance_view(market, listing),
    }


def _side_view(market: MarketState, side: BookSide, limit: int | None) -> list[dict[str, Any]]:
    entries: list[dict[str, Any]] = []
    place = side.first()
    while place is not None and len(entries) != limit:
        order = place.order
        entries.append(
            _identity(order) | _place_view(place) | {"elo": order.has_elo, "life_ends": _life_ends(market, order)}
        )
        place = place.next_in_line()
    return entries


def _place_view(place: Place) -> dict[str, Any]:
    return {
        "price": format_price(place.level.price),
        "shares": place.shares,
        "tier": place.tier.value,
        "displayed_price": _price(place.order.displayed_price) if place.displayed else None,
    }


def _off_book_view(order: Order, waiting_for: str) -> dict[str, Any]:
    return _identity(order) | {
        "side": order.side.value,
        "shares": order.leaves,
        "limit_price": _price(order.limit_price),
        "type": order.kind.value,
        "time_in_force": order.time_in_force.value,
        "waiting_for": waiting_for,
    }


def _melo_view(market: MarketState, order: Order) -> dict[str, Any]:
    return _off_book_view(order, why_melo_waits(market, order)) | _holding_view(order)


def _holding_view(order: Order) -> dict[str, Any]:
    tracking = order.tracked()
    eligible_at = None if tracking.hold is Hold.WAITING else _time(tracking.eligible_ns)
    return {"state": tracking.hold.value, "eligible_at": eligible_at}


def _imbalance_view(market: MarketState, listing: Listing) -> dict[str, Any] | None:
    imbalance = current_imbalance(market, listing)
    if imbalance is None:
        return None
    return {
        "cross": imbalance.cross.name.lower(),
        "paired": imbalance.paired,
        "imbalance": imbalance.shares,
        "side": {"B": "buy", "S": "sell"}.get(imbalance.direction),
        "reference_price": _price(imbalance.reference_price),
        "near_price": _price(imbalance.near_price),
        "far_price": _price(imbalance.far_price),
    }


def order_summary(order: Order) -> dict[str, Any]:
    """The part of its view that costs no walk of the book."""
    return _identity(order) | {
        "symbol": order.listing.name,
        "side": order.side.value,
        "type": order.kind.value,
        "time_in_force": order.time_in_force.value,
        "status": order.status.value,
        "quantity": order.quantity,
        "leaves": order.leaves,
        "filled": order.filled,
        "average_price": _price(_average_price(order)),
        "limit_price": _price(order.limit_price),
        "retail": order.retail,
        "elo": order.has_elo,
    }


def order_view(engine: MatchingEngine, order: Order) -> dict[str, Any]:
    market = engine.market
    places = places_of(order)
    shares_ahead = engine.shares_ahead(order)
    return order_summary(order) | {
        "attributes": _attributes_view(order),
        "price": _price(order.ranked_price) if places else None,
        "displayed_price": _price(order.displayed_price) if places else None,
        "tier": places[0].tier.value if places else None,
        "places": [_place_view(place) for place in places],
        "away": slices_view(order),
        "shares_ahead": shares_ahead if places else None,
        "holds_elo_rank": order.holds_elo_rank and len(places) > 0,
        "life_ends": _life_ends(market, order),
        "melo": _holding_view(order) if order.kind is Kind.MELO and order.leaves > 0 else None,
        "explanation": explain(market, order, shares_ahead),
        "history": [
            {"time": format_time(note.time_ns), "event": note.event, "shares": note.shares, "price": _price(note.price)}
            for note in _history(order)
        ],
    }


def _average_price(order: Order) -> int:
    return NO_PRICE if order.filled == 0 else (order.filled_value + order.filled // 2) // order.filled


def _attributes_view(order: Order) -> dict[str, Any]:
    attributes = order.attributes
    every: dict[str, Any] = {
        "peg": None if attributes.peg is Peg.NONE else attributes.peg.value,
        "peg_offset": _price(attributes.peg_offset),
        "discretion_offset": _price(attributes.discretion_offset),
        "display_size": attributes.display_size,
        "display_range": attributes.display_range,
        "route": None if attributes.strategy is None else attributes.strategy.name,
        "min_quantity": attributes.min_quantity,
        "min_quantity_per_order": attributes.min_quantity_per_order,
        "attributed": attributes.attributed,
        "iso": attributes.iso,
        "trade_now": attributes.trade_now,
        "joins_opening_cross": attributes.joins_opening_cross,
        "meets_the_book": attributes.meets_the_book,
        "expires": _time(attributes.expire_ns),
    }
    return {name: value for name, value in every.items() if value}


def _history(order: Order) -> list[Note]:
    """The order stores no note that its other fields imply."""
    notes = [Note(order.entered_ns, "accepted", 0, NO_PRICE), *order.notes()]
    if order.history is None and order.filled > 0:
        notes.append(Note(order.ended_ns, "filled", order.filled, _average_price(order)))
    if order.leaves == 0 and order.cause is not None and order.cause is not Cause.TRADE_BROKEN:
        notes.append(Note(order.ended_ns, order.cause.value, 0, NO_PRICE))
        notes.sort(key=lambda note: note.time_ns)  # a trade can be broken after the order's end
    return notes


def member_view(engine: MatchingEngine, member: Member) -> dict[str, Any]:
    market = engine.market
    threshold_ppm = market.settings.elo_threshold_ppm
    tally = member.tally
    suspended = member.elo_status is EloStatus.SUSPENDED
    return {
        "mpid": member.mpid,
        "retail_attested": member.retail_attested,
        "market_maker": member.market_maker,
        "self_match": member.self_match,
        "live_orders": member.live_orders,
        "elo": {
            "status": member.elo_status.value,
            "strikes": member.strikes,
            "suspended_until": _time(member.suspended_until_ns) if suspended else None,
            "threshold": threshold_ppm / MILLION,
            **_elo_view(tally),
            "compliant": tally.early <= tally.early_allowed(threshold_ppm),
            "early_cancels_affordable": max(0, tally.early_allowed(threshold_ppm) - tally.early),
            "history": [
                _elo_view(past) | {"verdict": past.verdict or "pending", "melo": _surveillance_view(past)}
                for past in member.past_tallies
            ],
        },
        "melo": _surveillance_view(tally),
    }


def _elo_view(tally: Tally) -> dict[str, Any]:
    return {
        "period_start": _time(tally.start_ns),
        "period_end": _time(tally.end_ns),
        "counted": tally.counted,
        "early": tally.early,
        "not_counted": tally.not_counted,
        "ratio": _ratio(tally.counted - tally.early, tally.counted),
        "failures": [
            {
                "order_id": failure.order_id,
                "cl_ord_id": failure.client_id,
                "symbol": failure.symbol,
                "time": format_time(failure.time_ns),
                "lived_ms": int(failure.lived_ns) / MILLION,
                "why": failure.why,
            }
            for failure in tally.failures
        ],
    }


def _surveillance_view(tally: Tally) -> dict[str, Any]:
    return {
        "entered": tally.melo_entered,
        "ended": tally.melo_ended,
        "cancelled_in_holding_period": tally.melo_cancelled_holding,
        "entered_inside_limit": tally.melo_entered_inside_limit,
        "share_cancelled_in_holding_period": _ratio(tally.melo_cancelled_holding, tally.melo_entered),
        "share_entered_inside_limit": _ratio(tally.melo_entered_inside_limit, tally.melo_entered),
        "average_life_ms": _ratio(tally.melo_life_ns, int(tally.melo_ended) * MILLION),
    }


def clock_view(engine: MatchingEngine) -> dict[str, Any]:
    market = engine.market
    day = market.day
    view: dict[str, Any] = {
        "now": format_time(market.now_ns),
        "now_ns": market.now_ns,
        "phase": market.phase.value,
        "schedule": market.settings.schedule,
        "period_end": _time(market.period_end_ns),
        "review_due": _time(market.review_ns),
        "day": None,
    }
    if day is not None:
        view["day"] = {
            "date": day.date.isoformat(),
            "closes_early": day.closes_early,
            "system_open": format_time(day.system_open_ns),
            "open": format_time(day.open_ns),
            "close": format_time(day.close_ns),
            "system_close": format_time(day.system_close_ns),
        }
    return view


def trades_view(engine: MatchingEngine, listing: Listing, limit: int) -> dict[str, Any]:
    """Newest first. A fill at another venue is no trade of ours."""
    ours = [trade for trade in reversed(engine.market.tape.trades()) if trade.kind != ROUTED_KIND]
    trades = [trade for trade in ours if trade.listing is listing]
    return {"symbol": listing.name, "trades": [trade_view(trade) for trade in trades[: max(0, limit)]]}


def trade_view(trade: Trade) -> dict[str, Any]:
    return {
        "match_id": trade.match_id,
        "time": format_time(trade.time_ns),
        "price": format_price(trade.price),
        "shares": trade.shares,
        "kind": trade.kind,
        "broken": trade.broken,
        "corrects": int(trade.corrects) or None,
        "resting_order_id": None if trade.resting is None else trade.resting.id,
        "incoming_order_id": None if trade.incoming is None else trade.incoming.id,
    }
