"""Hears the engine's private events, and has each reported to the order's session and its member's drop copies."""

from typing import final

from mypy_extensions import i64

from longlife.engine.engine import MatchingEngine
from longlife.engine.model.events import OrderEvents
from longlife.engine.model.listing import Listing
from longlife.engine.model.order import Order
from longlife.engine.model.terms import Cause, Rejection, Status
from longlife.gateway.entry.interface import Event, OrderEntry, Report
from longlife.gateway.entry.roster import Roster


@final
class Reporter(OrderEvents):
    def __init__(self, roster: Roster) -> None:
        self.roster = roster
        self.report = Report()
        self.entries: list[OrderEntry] = []
        self._is_amending = False

    def time_changed(self, now_ns: i64) -> None:
        self.report.now_ns = now_ns

    def listed(self, listing: Listing) -> None:
        for entry in self.entries:
            entry.listed(listing)

    def day_changed(self, has_begun: bool) -> None:
        for client in self.roster.clients():
            client.port.entry.day_changed(client, has_begun)

    def refreshed(self, order: Order, shares: i64, ref: i64) -> None:
        client = self.roster.by_id[order.owner]
        if client is not None:
            client.port.entry.refreshed(client, order, shares, ref)

    def self_matching(self, incoming: Order, shares: i64, price: i64) -> None:
        self._describe_trade(shares, price, 0)
        self.report.incoming_id = incoming.id

    def filling_away(self, venue: str, is_protected: bool) -> None:
        self.report.venue, self.report.is_protected = venue, is_protected

    def accepted(self, order: Order) -> None:
        self._publish(order, Event.ACCEPTED)

    def filled(self, order: Order, shares: i64, price: i64, match_id: i64, liquidity: i64) -> None:
        self._describe_trade(shares, price, match_id)
        self.report.liquidity = liquidity
        self._publish(order, Event.FILLED)
        client = self.roster.by_id[order.owner]
        if client is not None:
            fill = 2 * match_id
            if order.is_buy:
                fill += 1
            if client.last_fill == fill ^ 1:
                client.observer.traded_with_itself(order, shares, price)
            client.last_fill = fill
        if order.status is Status.FILLED:
            self._retire(order)

    def cancel_too_late(self, order: Order) -> None:
        self._tell_owner(order, Event.CANCEL_TOO_LATE)

    def cancel_pending(self, order: Order) -> None:
        self._publish(order, Event.CANCEL_PENDING)

    def ended(self, order: Order, cause: Cause) -> None:
        self._publish(order, Event.ENDED)
        self._retire(order)

    def replaced(self, order: Order) -> None:
        if self._is_amending:
            self.restated(order, "AMENDED", "the exchange operator changed the order's size or price")
            return
        self._publish(order, Event.REPLACED)
        if order.status is Status.FILLED:
            self._retire(order)

    def repriced(self, order: Order) -> None:
        client = self.roster.by_id[order.owner]
        if client is not None and client.hears_reprices:  # a report that is not sent must use up no number
            self._publish(order, Event.REPRICED)

    def restated(self, order: Order, code: str, reason: str) -> None:
        self.report.code, self.report.reason = code, reason
        self._publish(order, Event.RESTATED)

    def busted(self, order: Order, shares: i64, price: i64, match_id: i64) -> None:
        self._describe_trade(shares, price, match_id)
        self._publish(order, Event.BUSTED)

    def corrected(
        self, order: Order, shares: i64, price: i64, match_id: i64, old_match_id: i64, liquidity: i64, ends: bool
    ) -> None:
        self._describe_trade(shares, price, match_id)
        self.report.corrected_match_id = old_match_id
        self.report.liquidity = liquidity
        self._publish(order, Event.CORRECTED)
        if ends:
            self._retire(order)

    def amend(self, engine: MatchingEngine, order: Order, quantity: i64, price: i64) -> Rejection | None:
        """The owner asked for no replace, so it is told of a restatement."""
        self._is_amending = True
        rejection = engine.amend(order, quantity, price)
        self._is_amending = False
        return rejection

    def cancel_all(self, engine: MatchingEngine, orders: list[Order], cause: Cause) -> None:
        """The owner of one that cannot be cancelled now, as after a cross's cut-off, is told why."""
        for order, rejection in engine.cancel_all(orders, cause):
            self.report.code, self.report.reason = rejection.code, rejection.reason
            self._tell_owner(order, Event.NOT_CANCELLED)

    def _describe_trade(self, shares: i64, price: i64, match_id: i64) -> None:
        report = self.report
        report.shares = shares
        report.price = price
        report.match_id = match_id

    def _retire(self, order: Order) -> None:
        client = self.roster.by_id[order.owner]
        if client is not None:
            self.roster.retire(client, order.client_id)

    def _publish(self, order: Order, event: Event) -> None:
        client = self.roster.by_id[order.owner]
        if client is None:
            return
        report = self.report
        report.event = event
        report.number += 1
        order.told_ns = report.wall_ns
        port = client.port
        port.entry.report(client, order, report, client)
        for copy in port.copy_to:
            copy.port.entry.report(copy, order, report, client)

    def _tell_owner(self, order: Order, event: Event) -> None:
        """For what changes nothing about the order, and so has no number and no copy."""
        client = self.roster.by_id[order.owner]
        if client is not None:
            self.report.event = event
            client.port.entry.report(client, order, self.report, client)
