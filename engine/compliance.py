"""Attachment B of the ELO filing: attestations, the periodic review, and its three strikes."""

from typing import Final

from longlife.engine.market import Market
from longlife.engine.order import Member, Order
from longlife.engine.resting import add_place, places_of, publish, take_from
from longlife.engine.schedule import after_business_days, format_time, period_at
from longlife.engine.settling import settle
from longlife.engine.tally import Tally
from longlife.engine.terms import NEVER, EloStatus, Rejection, Tier
from longlife.engine.tracking import in_time_order

STRIKES_TO_BAR: Final = 3
PERIODS_KEPT: Final = 120  # ten years of monthly reviews


def attest(member: Member, kind: str) -> Rejection | None:
    if kind == "retail":
        member.retail_attested = True
    elif kind != "elo":
        return Rejection("BAD_ATTESTATION", 'the kind of attestation must be "elo" or "retail"')
    elif member.elo_status is EloStatus.BARRED:
        return Rejection("ELO_BARRED", f"{member.mpid} failed three ELO reviews and cannot attest again")
    elif member.elo_status is EloStatus.SUSPENDED:
        until = format_time(member.suspended_until_ns)
        return Rejection("ELO_SUSPENDED", f"{member.mpid} is suspended from ELO and can attest again from {until}")
    else:
        member.elo_status = EloStatus.ELIGIBLE
    return None


def end_period(market: Market) -> None:
    market.period_start_ns = market.now_ns
    market.period_end_ns = period_at(market.now_ns, market.settings.elo_review_period)[1]
    market.review_ns = after_business_days(market.now_ns, market.settings.elo_review_delay_days)
    for member in market.members.values():
        member.past_tallies.append(member.tally)
        del member.past_tallies[:-PERIODS_KEPT]
        member.tally = Tally(market.period_start_ns, market.period_end_ns)
        if member.elo_status is EloStatus.SUSPENDED and member.suspended_until_ns <= market.now_ns:
            member.elo_status = EloStatus.NOT_ATTESTED


def review(market: Market) -> None:
    market.review_ns = NEVER
    any_failed = False
    for member in market.members.values():
        if len(member.past_tallies) > 0 and not member.past_tallies[-1].verdict:
            tally = member.past_tallies[-1]
            passed = tally.early <= tally.early_allowed(market.settings.elo_threshold_ppm)
            if not passed:
                _strike(market, member, tally)
                any_failed = True
            tally.verdict = "passed" if passed else member.elo_status.value
    if any_failed:
        strip_ineligible_orders(market)


def _strike(market: Market, member: Member, failed: Tally) -> None:
    """The first strike costs the next period, the second the next two, and the third is final."""
    member.strikes += 1
    if member.strikes >= STRIKES_TO_BAR:
        member.elo_status = EloStatus.BARRED
        return
    until_ns = int(failed.end_ns)
    for _ in range(member.strikes):
        until_ns = period_at(until_ns, market.settings.elo_review_period)[1]
    member.elo_status = EloStatus.SUSPENDED
    member.suspended_until_ns = until_ns


def strip_ineligible_orders(market: Market) -> None:
    flagged = {order.stamp: order for order in market.live.in_id_order() if order.has_elo}
    stripped: list[Order] = []
    for order in in_time_order(flagged):
        reason = _why_ineligible(market, order)
        if reason:
            _strip(market, order, reason)
            stripped.append(order)
    for order in stripped:
        settle(market, order.listing)


def _why_ineligible(market: Market, order: Order) -> str:
    if not order.listing.elo_available:
        return f"ELO is now off for {order.listing.name}"
    if market.elo_retail_only and not order.retail:
        return "ELO is now only for retail orders"
    if order.member.elo_status is not EloStatus.ELIGIBLE:
        return f"{order.member.mpid} is now {order.member.elo_status.value.replace('_', ' ')} for ELO"
    return ""


def _strip(market: Market, order: Order, reason: str) -> None:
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
    order.note(market.now_ns, "lost Extended Life Priority", order.leaves, 0)
    market.reports.restated(order, "ELO_STRIPPED", reason)
