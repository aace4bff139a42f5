"""Rule 4763(e): in a cross, a short sale under the price test is a limit order above the bid, with its own time."""

from mypy_extensions import i64

from longlife.engine.crosses.auction import AT_MARKET, Interest
from longlife.engine.model.listing import Listing
from longlife.engine.model.prices import PENNY
from longlife.engine.model.quotes import national_best
from longlife.engine.model.terms import NO_PRICE, Tier, TradingState
from longlife.engine.model.traits import is_cross_only, is_midpoint_pegged
from longlife.engine.order_types.caps import may_stand
from longlife.engine.protections.barred import is_tested_short, permitted_price, tested_bid


def reprice_shorts(listing: Listing, interests: list[Interest]) -> None:
    bid = tested_bid(listing)
    if bid == NO_PRICE:
        return
    is_trading = listing.state is TradingState.TRADING
    permitted = permitted_price(listing)
    is_tight = is_trading and permitted - bid == PENNY and national_best(listing, False) - bid == PENNY
    for interest in interests:
        order, place = interest.order, interest.place
        if not is_tested_short(order) or (is_trading and place is not None and place.displayed and may_stand(order)):
            continue
        if not (is_midpoint_pegged(order) and -interest.price > bid):
            _raise_to(interest, bid + PENNY // 2 if is_tight and is_cross_only(order) else permitted)


def _raise_to(interest: Interest, price: i64) -> None:
    interest.bound = AT_MARKET  # so that it does not count as a market order
    interest.posted_price = min(interest.posted_price, -price)
    if interest.price > -price:
        interest.price = -price
        if interest.place is not None:
            interest.tier = Tier.HIDDEN
