"""What the engine tells the world, as calls made while it works. A listener overrides what it needs.

A listener reads the order during the call and must not call back into the engine.
"""

from mypy_extensions import i64, mypyc_attr

from longlife.engine.model.listing import Listing
from longlife.engine.model.order import Order
from longlife.engine.model.terms import Cause


@mypyc_attr(allow_interpreted_subclasses=True)
class OrderEvents:
    """Private events, one for each execution report."""

    def time_changed(self, now_ns: i64) -> None:
        """The events that follow happen at this time."""

    def listed(self, listing: Listing) -> None:
        """A symbol was added to the running market."""

    def day_changed(self, has_begun: bool) -> None:
        """The trading day has begun, or has ended. The end comes before the expiries that it causes."""

    def accepted(self, order: Order) -> None:
        """Comes before any other event of the order."""

    def filled(self, order: Order, shares: i64, price: i64, match_id: i64, liquidity: i64) -> None:
        """At most once for an order and a match id. The liquidity is Nasdaq's flag letter, as a character code."""

    def filling_away(self, venue: str, is_protected: bool) -> None:
        """The fill that follows, whose liquidity is X, was at this venue."""

    def cancel_pending(self, order: Order) -> None:
        """A cancel was accepted, and waits for a cross or for shares that are away."""

    def cancel_too_late(self, order: Order) -> None:
        """What a cancel waited for has filled the order."""

    def ended(self, order: Order, cause: Cause) -> None:
        """The order was cancelled or expired."""

    def replaced(self, order: Order) -> None:
        """Comes before any fill at the new terms."""

    def repriced(self, order: Order) -> None:
        """The exchange ranks or displays the order at a price other than the one last reported."""

    def restated(self, order: Order, code: str, reason: str) -> None:
        """The size (SELF_MATCH, REDUCED) or the ELO rank (ELO_STRIPPED, ELO_GAINED) of a live order changed."""

    def refreshed(self, order: Order, shares: i64, ref: i64) -> None:
        """A new slice has come out of the reserve, and is on the feed under this reference."""

    def self_matching(self, incoming: Order, shares: i64, price: i64) -> None:
        """This trade is about to be prevented. The ends and restatements for SELF_MATCH follow."""

    def busted(self, order: Order, shares: i64, price: i64, match_id: i64) -> None:
        """A fill was undone. Its shares do not return to the book."""

    def corrected(
        self, order: Order, shares: i64, price: i64, match_id: i64, old_match_id: i64, liquidity: i64, ends: bool
    ) -> None:
        """A fill now has these terms, under a new match id. `ends` if that took the last shares of a live order."""


@mypyc_attr(allow_interpreted_subclasses=True)
class FeedEvents:
    """Public events, one for each ITCH message. Codes are ITCH's own letters."""

    def time_changed(self, now_ns: i64) -> None:
        """The events that follow happen at this time."""

    def session_started(self) -> None:
        """A new feed session: subscribers start again from an empty book."""

    def system_event(self, code: str) -> None:
        pass

    def directory(self, listing: Listing) -> None:
        pass

    def trading_action(self, listing: Listing, state: str, reason: str) -> None:
        pass

    def collars(self, listing: Listing, reference: i64, upper: i64, lower: i64, extensions: i64) -> None:
        pass

    def breaker_levels(self, levels: list[int]) -> None:
        """The index's values at Levels 1 to 3, in millionths."""

    def breaker_tripped(self, level: i64) -> None:
        pass

    def participant(self, listing: Listing, mpid: str, is_market_maker: bool, state: str) -> None:
        pass

    def short_sale_test(self, listing: Listing, action: str) -> None:
        pass

    def added(self, listing: Listing, ref: i64, is_buy: bool, shares: i64, price: i64, elo: bool, mpid: str) -> None:
        """The MPID is empty unless the order is attributed."""

    def executed(self, listing: Listing, ref: i64, shares: i64, match_id: i64) -> None:
        pass

    def executed_at(self, listing: Listing, ref: i64, shares: i64, match_id: i64, price: i64, printable: bool) -> None:
        pass

    def reduced(self, listing: Listing, ref: i64, shares_removed: i64) -> None:
        pass

    def deleted(self, listing: Listing, ref: i64) -> None:
        pass

    def replaced(self, listing: Listing, old_ref: i64, new_ref: i64, shares: i64, price: i64, elo: bool) -> None:
        pass

    def hidden_trade(self, listing: Listing, shares: i64, price: i64, match_id: i64) -> None:
        pass

    def cross_trade(self, listing: Listing, shares: i64, price: i64, match_id: i64, cross_type: str) -> None:
        pass

    def imbalance(
        self,
        listing: Listing,
        paired: i64,
        imbalance: i64,
        direction: str,
        far_price: i64,
        near_price: i64,
        reference_price: i64,
        cross_type: str,
        variation: str,
    ) -> None:
        pass

    def broken(self, listing: Listing, match_id: i64) -> None:
        pass
