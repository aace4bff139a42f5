"""What must hold after every command, whatever it was."""

from collections import Counter
from itertools import filterfalse

from longlife.engine.model.terms import Phase, Tier
from longlife.engine.model.traits import is_away, waits_off_book

TIERS = [Tier.ELO, Tier.DISPLAYED, Tier.HIDDEN]


def check_invariants(engine, reports, feed):
    places = [p for listing in engine.listings.values() for p in listing.bids.places() + listing.asks.places()]
    live = engine.live_orders()
    shares_are_conserved(engine, live, reports, places)
    the_feed_shows_the_displayed_book(engine, feed, places)
    for listing in engine.listings.values():
        the_displayed_book_is_not_locked_or_crossed(listing)
        queues_are_in_priority_order(listing)
    no_melo_traded_early(engine, reports)
    reports_tell_the_elo_rank(live, reports, places)


def shares_are_conserved(engine, live, reports, places):
    assert reports.net_bought == 0
    resting = Counter()
    for place in places:
        resting[place.order.id] += place.shares
    for order in filter(is_away, live):
        assert resting.pop(order.id, 0) <= order.leaves
    on_book = [order for order in live if not (order.is_held or waits_off_book(order) or is_away(order))]
    assert resting == {order.id: order.leaves for order in on_book}
    assert all(0 < order.leaves <= order.quantity - order.filled for order in live)
    assert sum(member.live_orders for member in engine.members.values()) == len(live)


def the_feed_shows_the_displayed_book(engine, feed, places):
    expected = {}
    for place in places:
        order = place.order
        mpid = order.member.mpid if order.attributes.attributed else ""
        if place.displayed and engine.market.phase is not Phase.CLOSED:
            shown = [order.is_buy, place.shares, order.displayed_price, order.has_elo, mpid]
            expected[place.ref] = [order.listing.name, *shown]
    assert feed.book == expected


def the_displayed_book_is_not_locked_or_crossed(listing):
    bids = [place.order.displayed_price for place in listing.bids.places() if place.displayed]
    asks = [place.order.displayed_price for place in listing.asks.places() if place.displayed]
    assert not bids or not asks or max(bids) < min(asks)


def queues_are_in_priority_order(listing):
    for side, sign in ((listing.bids, -1), (listing.asks, 1)):
        keys = [(sign * place.order.ranked_price, TIERS.index(place.tier), place.stamp) for place in side.places()]
        assert keys == sorted(keys)


def no_melo_traded_early(engine, reports):
    assert all(age_ns >= engine.settings.melo_holding_period_ns for age_ns in reports.melo_fills)
    reports.melo_fills.clear()


def reports_tell_the_elo_rank(live, reports, places):
    ranked = {place.order.id for place in places if place.tier is Tier.ELO}
    for order in filterfalse(is_away, live):
        assert order.holds_elo_rank == (order.id in ranked)
        assert order.is_held or reports.last_rank[order.id] == order.holds_elo_rank
