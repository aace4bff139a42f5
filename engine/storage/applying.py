"""Applies settings: at first, when a restart changes them, and when a symbol or a member is added."""

from dataclasses import replace
from typing import Final

from longlife.engine.day.breakers import index_levels, stop_new_listing
from longlife.engine.day.participants import participants, publish_participants
from longlife.engine.day.phases import find_place_in_schedule, start_feed_session
from longlife.engine.day.protections import align_protections, arm_protection_timers
from longlife.engine.day.quoting import arm_quoting_timer, publish_state
from longlife.engine.day.reviews import strip_ineligible_orders
from longlife.engine.day.round_lots import configured_mean_close, set_mean_close
from longlife.engine.elo.compliance import attest
from longlife.engine.model.listing import Listing
from longlife.engine.model.market import MarketState
from longlife.engine.model.member import Member
from longlife.engine.model.quotes import protect_away_quote
from longlife.engine.model.schedule import period_at
from longlife.engine.model.settings import MarketSettings, MemberSettings, SymbolSettings
from longlife.engine.model.terms import EloStatus, Rejection
from longlife.engine.order_types.triggers import wake_all
from longlife.engine.protections.short_sales import publish_short_test
from longlife.engine.requests.reactions import react
from longlife.engine.storage.standing import check_all_can_stand

MOST_LOCATES: Final = 65_535  # ITCH numbers symbols in 16 bits


def apply_settings(market: MarketState, settings: MarketSettings) -> None:
    """A previous close or an attestation is taken from the settings only when they change it: events change it too."""
    old_symbols = {symbol.name: symbol for symbol in market.settings.symbols if symbol.name in market.listings}
    old_members = {member.mpid: member for member in market.settings.members if member.mpid in market.members}
    market.adopt(settings)
    for name in old_symbols.keys() - {symbol.name for symbol in settings.symbols}:
        del market.listings[name]
    for symbol in settings.symbols:
        _apply_symbol(market, symbol, old_symbols.get(symbol.name))
    for mpid in market.members.keys() - {member.mpid for member in settings.members}:
        market.former_members[mpid] = market.members.pop(mpid)
    for chosen in settings.members:
        _apply_member(market, chosen, old_members.get(chosen.mpid))


def _apply_symbol(market: MarketState, symbol: SymbolSettings, old: SymbolSettings | None) -> None:
    if old is None:
        market.last_locate += 1
        market.listings[symbol.name] = Listing(symbol.name, market.last_locate, False)
        stop_new_listing(market, market.listings[symbol.name])
    listing = market.listings[symbol.name]
    listing.elo_available = market.settings.elo_enabled and symbol.elo
    listing.tier = symbol.tier
    listing.luld_available = market.luld
    if old is None or old.previous_close != symbol.previous_close:
        listing.previous_close = symbol.previous_close
    mean_close = configured_mean_close(symbol)
    is_new = old is None or configured_mean_close(old) != mean_close
    set_mean_close(market, listing, mean_close if is_new else listing.mean_close)


def _apply_member(market: MarketState, chosen: MemberSettings, old: MemberSettings | None) -> None:
    if chosen.mpid not in market.members:
        market.members[chosen.mpid] = market.former_members.pop(chosen.mpid, Member(chosen.mpid))
    member = market.members[chosen.mpid]
    member.market_maker = chosen.market_maker
    member.self_match = chosen.self_match
    member.prevents_self_match = chosen.self_match != "off"
    if old is None or old.retail_attested != chosen.retail_attested:
        member.retail_attested = chosen.retail_attested
    if old is None or old.elo_attested != chosen.elo_attested:
        if chosen.elo_attested:
            attest(member, "elo")
        elif member.elo_status is EloStatus.ELIGIBLE:
            member.elo_status = EloStatus.NOT_ATTESTED


def add_symbol(market: MarketState, symbol: SymbolSettings) -> Rejection | None:
    if symbol.name in market.listings:
        return Rejection("ALREADY_EXISTS", f"{symbol.name} is already listed")
    if market.last_locate >= MOST_LOCATES:
        return Rejection("TOO_MANY_SYMBOLS", f"the feed can number only {MOST_LOCATES} symbols")
    market.adopt(replace(market.settings, symbols=(*market.settings.symbols, symbol)))
    _apply_symbol(market, symbol, None)
    listing = market.listings[symbol.name]
    align_protections(market, listing, True)
    market.reports.listed(listing)
    _announce(market, listing)
    return None


def _announce(market: MarketState, listing: Listing) -> None:
    if not market.feed_has_ended():
        market.feed.directory(listing)
        publish_state(market.feed, listing)
        if market.short_sale_test:
            publish_short_test(market.feed, listing)
        publish_participants(market.feed, [listing], {}, participants(market))


def _announce_changes(
    market: MarketState, old_entries: dict[str, tuple[int, int]], old_participants: dict[str, bool]
) -> None:
    """To the symbols that the feed's session already has."""
    if not market.feed_has_ended():
        listings = [listing for listing in market.listings.values() if listing.name in old_entries]
        for listing in listings:
            if _entry(listing) != old_entries[listing.name]:
                market.feed.directory(listing)
        publish_participants(market.feed, listings, old_participants, participants(market))


def _entry(listing: Listing) -> tuple[int, int]:
    """What settings can change in the feed's directory."""
    return int(listing.round_lot), int(listing.tier) if listing.luld_available else 0


def _directory(market: MarketState) -> dict[str, tuple[int, int]]:
    return {name: _entry(listing) for name, listing in market.listings.items()}


def add_member(market: MarketState, chosen: MemberSettings) -> Rejection | None:
    if chosen.mpid in market.members:
        return Rejection("ALREADY_EXISTS", f"{chosen.mpid} is already a member")
    old_participants = participants(market)
    market.adopt(replace(market.settings, members=(*market.settings.members, chosen)))
    _apply_member(market, chosen, None)
    _announce_changes(market, _directory(market), old_participants)
    align_periods(market)
    return None


def align_periods(market: MarketState) -> None:
    """The period in progress keeps its start and its counts, and ends when the settings now say."""
    start_ns, market.period_end_ns = period_at(market.now_ns, market.settings.elo_review_period)
    if market.period_start_ns == 0:
        market.period_start_ns = start_ns
    for member in market.members.values():
        member.tally.start_ns = market.period_start_ns
        member.tally.end_ns = market.period_end_ns
        if member.elo_status is EloStatus.SUSPENDED:
            if member.suspended_until_ns <= market.now_ns:
                member.elo_status = EloStatus.NOT_ATTESTED
            else:
                member.suspended_until_ns = period_at(member.suspended_until_ns - 1, market.settings.elo_review_period)[
                    1
                ]


def reconfigure(market: MarketState, settings: MarketSettings) -> Rejection | None:
    rejection = _check_no_orphans(market, settings) or check_all_can_stand(market, settings)
    if rejection is not None:
        return rejection
    new_schedule = settings.schedule != market.settings.schedule
    new_rulebook = settings.rulebook.name != market.rulebook.name
    old_entries, old_participants = _directory(market), participants(market)
    last_locate = market.last_locate
    closes = {listing.name: listing.previous_close for listing in market.listings.values()}
    new_short_test = settings.short_sale_test and not market.short_sale_test
    new_levels = not market.circuit_breakers or settings.index_close != market.settings.index_close
    apply_settings(market, settings)
    align_periods(market)
    if new_schedule or new_rulebook:
        find_place_in_schedule(market)
    if new_schedule:
        start_feed_session(market)
    else:
        _announce_changes(market, old_entries, old_participants)
        if market.circuit_breakers and new_levels and not market.feed_has_ended():
            market.feed.breaker_levels(index_levels(market))
    arm_quoting_timer(market)
    for listing in market.listings.values():
        if new_schedule:
            protect_away_quote(market, listing)
        elif listing.locate > last_locate:
            _announce(market, listing)
        elif new_short_test and not market.feed_has_ended():
            publish_short_test(market.feed, listing)
        align_protections(market, listing, closes.get(listing.name) != listing.previous_close)
    arm_protection_timers(market)
    strip_ineligible_orders(market)
    for listing in market.listings.values():
        wake_all(listing)
        if listing.melos is not None:
            listing.melos.try_again_from(0)
        react(market, listing)
    return None


def _check_no_orphans(market: MarketState, settings: MarketSettings) -> Rejection | None:
    symbols = {symbol.name for symbol in settings.symbols}
    members = {member.mpid for member in settings.members}
    for order in market.live.in_id_order():
        if order.listing.name not in symbols:
            change = f"symbol {order.listing.name} cannot be removed while it has"
        elif order.member.mpid not in members:
            change = f"member {order.member.mpid} cannot be removed while it has"
        elif settings.schedule != market.settings.schedule:
            change = "the schedule cannot change while there are"
        else:
            continue
        return Rejection("WOULD_ORPHAN", f"{change} live orders; cancel them under the old configuration first")
    return None
