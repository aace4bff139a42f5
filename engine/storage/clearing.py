"""Brings a market that has no orders back to its settings, while its clock, its ids and its feed session go on."""

from longlife.engine.day.protections import align_protections
from longlife.engine.day.quoting import arm_quoting_timer, publish_state
from longlife.engine.day.round_lots import configured_mean_close, set_mean_close
from longlife.engine.model.halt import Breaker
from longlife.engine.model.listing import Listing
from longlife.engine.model.market import MarketState
from longlife.engine.model.quotes import protect_away_quote
from longlife.engine.model.tally import Tally
from longlife.engine.model.tape import Tape
from longlife.engine.model.terms import NEVER, NO_PRICE, EloStatus, TradingState
from longlife.engine.protections.short_sales import set_short_test
from longlife.engine.requests.reactions import react


def clear_market(market: MarketState) -> None:
    market.tape = Tape()
    market.breaker = Breaker()
    for symbol in market.settings.symbols:
        listing = market.listings[symbol.name]
        listing.previous_close = symbol.previous_close
        if set_mean_close(market, listing, configured_mean_close(symbol)) and not market.feed_has_ended():
            market.feed.directory(listing)
        _clear_listing(market, listing)
    arm_quoting_timer(market)
    market.former_members.clear()
    for chosen in market.settings.members:
        member = market.members[chosen.mpid]
        member.retail_attested = chosen.retail_attested
        member.elo_status = EloStatus.ELIGIBLE if chosen.elo_attested else EloStatus.NOT_ATTESTED
        member.strikes = member.suspended_until_ns = 0
        member.tally = Tally(market.period_start_ns, market.period_end_ns)
        member.past_tallies = []


def _clear_listing(market: MarketState, listing: Listing) -> None:
    listing.last_price = listing.bids.away_price = listing.asks.away_price = NO_PRICE
    listing.last_trade_ns = listing.resume_ns = listing.next_imbalance_ns = 0
    listing.halt = None
    listing.awaiting_quote = False
    listing.venues.clear()
    listing.first_stamp_after_halt = listing.holding_period_ns = NEVER
    listing.measured_closes = []
    listing.cross_references = []
    if listing.state is not TradingState.TRADING:
        listing.state = TradingState.TRADING
        if not market.feed_has_ended():
            publish_state(market.feed, listing)
    set_short_test(market, listing, 0)
    align_protections(market, listing, True)
    protect_away_quote(market, listing)
    react(market, listing)
