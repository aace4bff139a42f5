"""Everything about matching that differs between rulebooks or between releases, as one frozen value.

The journal names the rulebook and the corrections that are on. Batches that were written before a correction existed
run with it off, so they give the trades that they gave then; the first start after an upgrade turns it on.
"""

from dataclasses import dataclass, fields, replace
from typing import Any, Final

from longlife.engine.model.terms import DOLLAR, SECOND_NS


@dataclass(frozen=True)
class Corrections:
    """A switch for each result that an earlier release got wrong. Read each in one place, and never rename one."""

    # An on-close order may be replaced between the opening cut-off and the open.
    closing_orders_skip_opening_cutoff: bool = True
    # A feed session that begins while the exchange is closed goes on through the coming day.
    one_feed_session_a_day: bool = True
    # A cross in which nothing trades is not counted as a trade.
    empty_crosses_are_not_trades: bool = True
    # The session of a port's HTTP tickets, and its orders, outlive a change to the port's comp_ids.
    tickets_need_no_comp_id: bool = True
    # An order is refused if a field makes it a derivative, or asks for a session or instruction that is not offered.
    only_plain_shares_trade: bool = True
    # ExecInst(18) may hold instructions that ask nothing of an exchange, such as Not Held.
    idle_instructions_are_accepted: bool = True
    # MaxFloor(111)=0 means no reserve.
    zero_max_floor_is_no_reserve: bool = True
    # ExpireDate(432) may name the current day.
    expire_date_may_be_today: bool = True
    # An expiry time after the order's last trading hour is brought forward to it.
    expiry_is_within_the_day: bool = True
    # An order keeps ClientID(109), SecurityID(48), its source (22) and Currency(15) for its reports.
    orders_keep_every_label: bool = True
    # A replace inherits neither ISO nor a term that went with one that it changes.
    replaces_shed_outdated_terms: bool = True
    # Ceasing to be an ISO does not cost an order its place.
    leaving_out_iso_keeps_priority: bool = True
    # A replace down to the filled size, or below it, finishes the order.
    replace_to_filled_size_finishes: bool = True
    # Broken shares leave a live order's quantity, and make a filled order a cancelled one.
    broken_shares_are_cancelled: bool = True
    # The ClOrdIDs of what finished on an earlier day may be used again.
    client_ids_last_a_day: bool = True
    # A cancel or replace is refused if its OrderID(37) names another order.
    order_id_must_agree: bool = True
    # Orders that rest locking or crossing each other trade when what kept them apart has gone.
    locked_orders_trade_once_they_can: bool = True
    # An order that rests behind a displayed one takes when it becomes able to, though its own price does not change.
    slid_orders_take_once_they_can: bool = True
    # Trade Now takes a locking order that was held, and so has an earlier timestamp.
    trade_now_takes_held_orders: bool = True
    # Pegs follow the away quote and our unpegged orders, never each other.
    pegs_ignore_pegs: bool = True
    # When one event moves the quote again and again, orders that only follow it wait for its last price.
    followers_skip_passing_prices: bool = True
    # The orders of a mass cancel, a disconnection or one expiry time all leave before any other order reacts.
    orders_that_end_together_leave_together: bool = True
    # A cross prices a peg from the present quote, with its offset, and a slid order at its limit.
    crosses_use_present_prices: bool = True
    # After a cross, resting orders move to their present prices before held orders can meet them.
    stale_orders_move_before_release: bool = True
    # An early market peg ranks with the market orders in the Opening Cross, even if it has a limit.
    early_market_pegs_open_first: bool = True
    # An M-ELO that arrives after a halt has ended does not wait for a new away quote.
    new_melos_need_no_new_quote: bool = True
    # A Market Maker Peg may be sent for the Opening or Closing Cross.
    market_maker_pegs_join_crosses: bool = True
    # OUCH takes cross type S, a Supplemental Order.
    supplemental_orders_are_taken: bool = True
    # DisplayRange(8020) and OUCH's RandomReserves are taken.
    reserve_sizes_may_be_random: bool = True
    # ExecBroker(76) may name a routing strategy.
    routing_strategies_are_taken: bool = True


@dataclass(frozen=True)
class Cutoffs:
    """In seconds before a cross."""

    changes: int  # its orders can no longer be cancelled or changed, and early imbalance messages begin
    market_orders: int  # the full imbalance messages begin, and limit orders are late from here on
    limit_orders: int


@dataclass(frozen=True)
class Rulebook:
    """Each default is the rule of 2017."""

    name: str
    corrections: Corrections
    doubles_bands_after_open: bool = True  # until 09:45. They are always doubled from 15:35
    doubles_tier_2_bands: bool = True  # of a symbol that closed above $3
    has_elo: bool = True  # unless the configuration says otherwise
    smaller_round_lots: tuple[tuple[int, int], ...] = ()  # above each mean close, that many shares
    opening_cutoffs: Cutoffs = Cutoffs(120, 120, 120)
    closing_cutoffs: Cutoffs = Cutoffs(600, 600, 600)
    imbalance_interval_ns: int = 5 * SECOND_NS
    has_good_till_cancelled: bool = True
    trade_now_takes_any_lock: bool = False  # otherwise only a displayed order's
    melo_holding_period_ns: int = 500_000_000  # unless the configuration says otherwise
    melos_may_be_odd_lots: bool = False
    melos_may_be_immediate: bool = False
    melos_may_meet_the_book: bool = False
    halts_restart_holding_periods: bool = False
    feed_lists_participants: bool = False
    # A halt reopens inside collars that widen, and not after extra minutes.
    halts_have_collars: bool = False
    # A halt that is quoting in the last ten minutes ends in a closing cross, as a pause does.
    hybrid_closing_cross: bool = False
    # That cross runs on time, inside collars, and is never delayed.
    late_close_has_collars: bool = False
    # It ranks displayed shares before hidden ones, and not by price and time alone.
    late_close_ranks_display: bool = False
    # Quoting fills this much of the end of a circuit breaker's 15 minutes.
    breaker_quoting_ns: int = 300_000_000_000
    breakers_have_collars: bool = False
    # After Level 3, trading waits for the next day's 09:30, and not its 04:00.
    level_3_lasts_to_the_open: bool = True


CORRECTIONS: Final = tuple([field.name for field in fields(Corrections)])
FILED_RULES: Final = Rulebook("2017", Corrections())  # as the ELO and M-ELO filings have them
TODAYS_RULES: Final = Rulebook(
    name="2026",
    corrections=Corrections(),
    doubles_bands_after_open=False,
    doubles_tier_2_bands=False,
    has_elo=False,
    smaller_round_lots=((250 * DOLLAR, 40), (1_000 * DOLLAR, 10), (10_000 * DOLLAR, 1)),
    opening_cutoffs=Cutoffs(300, 120, 30),
    closing_cutoffs=Cutoffs(600, 300, 120),
    imbalance_interval_ns=SECOND_NS,
    has_good_till_cancelled=False,
    trade_now_takes_any_lock=True,
    melo_holding_period_ns=1_250_000,
    melos_may_be_odd_lots=True,
    melos_may_be_immediate=True,
    melos_may_meet_the_book=True,
    halts_restart_holding_periods=True,
    feed_lists_participants=True,
    halts_have_collars=True,
    hybrid_closing_cross=True,
    late_close_has_collars=True,
    late_close_ranks_display=True,
    breaker_quoting_ns=900_000_000_000,
    breakers_have_collars=True,
    level_3_lasts_to_the_open=False,
)
RULEBOOKS: Final = {rulebook.name: rulebook for rulebook in (FILED_RULES, TODAYS_RULES)}


class UnknownRules(Exception):
    """Stored data names a rulebook, a correction or a setting that came after this release."""


def corrected(rulebook: Rulebook) -> Rulebook:
    return RULEBOOKS[rulebook.name]


def rulebook_state(rulebook: Rulebook) -> dict[str, Any]:
    return {"name": rulebook.name, "corrections": [name for name in CORRECTIONS if getattr(rulebook.corrections, name)]}


def rulebook_from_state(state: dict[str, Any] | None) -> Rulebook:
    """Format 1 names none: it has the filed rules, uncorrected."""
    name, switched_on = (FILED_RULES.name, []) if state is None else (state["name"], state["corrections"])
    if name not in RULEBOOKS:
        raise UnknownRules(f"the rulebook {name!r}")
    for correction in switched_on:
        if correction not in CORRECTIONS:
            raise UnknownRules(f"the correction {correction!r}")
    return replace(RULEBOOKS[name], corrections=Corrections(**{each: each in switched_on for each in CORRECTIONS}))
