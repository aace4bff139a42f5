"""Drives the engine by order name and decimal price, and checks the invariants after every command."""

import json
from dataclasses import dataclass, replace
from datetime import datetime

from longlife.engine.engine import MatchingEngine
from longlife.engine.model.order import Order
from longlife.engine.model.prices import format_price, parse_price
from longlife.engine.model.schedule import EASTERN
from longlife.engine.model.settings import MarketSettings, MemberSettings, SymbolSettings
from longlife.engine.model.strategies import STRATEGIES
from longlife.engine.model.terms import Attributes, Capacity, Cause, Kind, Peg, Pricing, Side, TimeInForce
from longlife.engine.routing.quoting import VenueQuote
from longlife.engine.views.as_json import book_view, member_view, order_view
from tests.engine.invariants import check_invariants
from tests.engine.recorders import FeedRecorder, ReportRecorder

MS = 1_000_000
MEMBERS = (
    MemberSettings("FIRM"),
    MemberSettings("RETL", retail_attested=True, elo_attested=True),
    MemberSettings("NEWB", retail_attested=True),
    MemberSettings("MAKR", retail_attested=True, elo_attested=True, market_maker=True),
    MemberSettings("DECR", retail_attested=True, elo_attested=True, self_match="decrement"),
    MemberSettings("OLDE", self_match="cancel-oldest"),
    MemberSettings("NEWE", self_match="cancel-newest"),
)
SETTINGS = MarketSettings((SymbolSettings("ZVZZT", previous_close=10_000_000),), MEMBERS)


def nanoseconds(text):
    """Eastern time. A bare time of day is on Monday 10 July 2017."""
    moment = datetime.fromisoformat(text if "-" in text else f"2017-07-10 {text}").replace(tzinfo=EASTERN)
    return int(moment.replace(microsecond=0).timestamp()) * 1000 * MS + moment.microsecond * 1000


def price_of(text):
    return 0 if text is None else parse_price(text)


@dataclass
class Outcome:
    """What one command caused. A fill names the resting order; in a cross, every order."""

    rejection: object
    reports: list
    feed: list

    @property
    def code(self):
        return self.rejection and self.rejection.code

    @property
    def all_fills(self):
        return [report for report in self.reports if report.event == "filled"]

    @property
    def fills(self):
        fills = self.all_fills
        in_order = [
            f for i, f in enumerate(fills) if f.detail[3] in "OMCLH" or i == 0 or f.detail[2] != fills[i - 1].detail[2]
        ]
        return [(fill.name, fill.detail[0], format_price(fill.detail[1])) for fill in in_order]

    @property
    def flags(self):
        return [(fill.name, fill.detail[3]) for fill in self.all_fills]

    @property
    def ended(self):
        return [(report.name, report.detail[0]) for report in self.reports if report.event == "ended"]

    @property
    def events(self):
        return [(report.name, report.event, report.holds_elo_rank) for report in self.reports]

    def messages(self, kind):
        return [message[1:] for message in self.feed if message[0] == kind]


class Venue:
    def __init__(self, start="10:00", **settings):
        self.reports = ReportRecorder()
        self.feed = FeedRecorder()
        self.engine = MatchingEngine(replace(SETTINGS, **settings), self.reports, self.feed)
        self.orders = {}
        self.terms = {}
        self.opening = self.run(self.engine.start, nanoseconds(start))

    @property
    def listing(self):
        return self.engine.listings["ZVZZT"]

    def run(self, command, *arguments):
        self.reports.log, self.feed.log = [], []
        outcome = Outcome(command(*arguments), self.reports.log, self.feed.log)
        check_invariants(self.engine, self.reports, self.feed)
        return outcome

    def build(self, name, side, shares, price=None, kind=None, tif="mday", elo=False, **rest):
        member = self.engine.members[rest.pop("member", "RETL" if elo else "FIRM")]
        order = Order(self.engine.listings[rest.pop("symbol", "ZVZZT")], member, Side(side), shares, price_of(price))
        order.kind = Kind(kind or ("price_to_comply" if price or "peg" in rest else "market"))
        order.time_in_force = TimeInForce(tif)
        order.capacity = Capacity(rest.pop("capacity", "agency"))
        order.retail = rest.pop("retail", elo)
        order.has_elo = elo
        order.pricing = Pricing(rest.pop("pricing", "managed"))
        order.never_slides = rest.pop("never_slides", False)
        order.client_id = order.memo = name.encode()
        if rest:
            order.attributes = Attributes()
        readers = {"peg": Peg, "peg_offset": price_of, "discretion_offset": price_of, "strategy": STRATEGIES.get}
        for attribute, value in rest.items():
            setattr(order.attributes, attribute, readers[attribute](value) if attribute in readers else value)
        return order

    def submit(self, name, side, shares, price=None, **terms):
        self.terms[name] = {"side": side, "shares": shares, "price": price, **terms}
        self.orders[name] = self.build(name, **self.terms[name])
        return self.run(self.engine.submit, self.orders[name])

    def buy(self, name, shares, price=None, **terms):
        return self.submit(name, "buy", shares, price, **terms)

    def sell(self, name, shares, price=None, **terms):
        return self.submit(name, "sell", shares, price, **terms)

    def cancel(self, name, cause=Cause.REQUESTED):
        return self.run(self.engine.cancel, self.orders[name], cause, b"")

    def replace(self, name, **changes):
        outcome = self.run(self.engine.replace, self.orders[name], self.build(name, **self.terms[name] | changes))
        if outcome.rejection is None:
            self.terms[name] |= changes
        return outcome

    def reduce(self, name, shares):
        outcome = self.run(self.engine.reduce, self.orders[name], shares)
        self.terms[name]["shares"] = self.orders[name].quantity
        return outcome

    def quote(self, bid, ask):
        return self.run(self.engine.set_away_quote, self.listing, price_of(bid), price_of(ask))

    def quote_venue(self, name, bid=None, ask=None, protected=True, delay_ms=0):
        """A side is "300@10.02", or a price alone if it is bottomless."""
        (bid_shares, _, bid), (ask_shares, _, ask) = ((side or "").rpartition("@") for side in (bid, ask))
        prices, sizes = (price_of(bid or None), price_of(ask or None)), (int(bid_shares or 0), int(ask_shares or 0))
        quote = VenueQuote(name, *prices, *sizes, protected, delay_ms * MS)
        return self.run(self.engine.set_venue_quote, self.listing, quote)

    def wait(self, ms=0, ns=0):
        return self.run(self.engine.advance, self.engine.now_ns + ms * MS + ns)

    def go_to(self, time):
        return self.run(self.engine.advance, nanoseconds(time))

    def halt(self, reason=""):
        return self.run(self.engine.halt, self.listing, reason)

    def pause(self, band=""):
        return self.run(self.engine.pause, self.listing, band)

    def resume(self, quote_only_ms=0, reason=""):
        return self.run(self.engine.resume, self.listing, quote_only_ms and quote_only_ms * MS, reason)

    def short(self, name, shares, price=None, **terms):
        return self.submit(name, "short", shares, price, **terms)

    def test_shorts(self, active=True):
        return self.run(self.engine.set_short_sale_test, self.listing, active)

    def trip(self, level):
        return self.run(self.engine.trip_breaker, level)

    def bust(self, match_id):
        return self.run(self.engine.bust, match_id)

    def attest(self, mpid, kind="elo"):
        return self.run(self.engine.attest, self.engine.members[mpid], kind)

    def reconfigure(self, **changes):
        return self.run(self.engine.reconfigure, replace(self.engine.settings, **changes))

    def restart(self):
        """Carries on in a new engine, from a snapshot that has been through JSON."""
        saved = {name: self.engine.order_state(order) for name, order in self.orders.items() if order.id}
        state, saved = json.loads(json.dumps([self.engine.snapshot(), saved]))
        self.engine = MatchingEngine(SETTINGS, self.reports, self.feed)
        outcome = self.run(self.engine.restore, state)
        for name, order in saved.items():
            self.orders[name] = self.engine.order(self.orders[name].id) or self.engine.order_from_state(order)
        return outcome

    def book(self, depth=None):
        return book_view(self.engine, self.listing, depth)

    def queue(self, side):
        return [(e["cl_ord_id"], e["shares"], e["price"], e["tier"]) for e in self.book()[side]]

    def view(self, name):
        return order_view(self.engine, self.orders[name])

    def prices(self, name):
        """Ranked, then displayed."""
        return self.view(name)["price"], self.view(name)["displayed_price"]

    def member(self, mpid="RETL"):
        return member_view(self.engine, self.engine.members[mpid])

    def counts(self, mpid="RETL"):
        """ELO lives counted, and those cut short."""
        return self.member(mpid)["elo"]["counted"], self.member(mpid)["elo"]["early"]
