"""In words: why an order stands where it does, or what it is waiting for."""

from longlife.engine.crosses.interest import is_held_for
from longlife.engine.day.quoting import is_closing
from longlife.engine.matching.resting import places_of, whole_slice
from longlife.engine.model.indexes import Hold
from longlife.engine.model.market import MarketState
from longlife.engine.model.order import Order
from longlife.engine.model.prices import format_price, is_ahead, reaches
from longlife.engine.model.quotes import midpoint, national_best
from longlife.engine.model.schedule import format_time
from longlife.engine.model.terms import NO_PRICE, Cross, Kind, Peg, Phase, Status, Tier, TimeInForce, TradingState
from longlife.engine.model.traits import (
    is_away,
    is_cut_short_by_the_close,
    is_midpoint_pegged,
    is_pegged,
    is_static,
    minimum_for,
)
from longlife.engine.order_types.melo import awaits_quote, is_blocked, is_within_limit
from longlife.engine.order_types.placement import displayed_obstacle
from longlife.engine.protections.bands import is_outside_bands
from longlife.engine.requests.arrival import is_outside_its_hours
from longlife.engine.requests.busts import BROKEN_NOTE
from longlife.engine.views.halts import end_of_halt, why_not_trading
from longlife.engine.views.protections import what_bars_melo, why_barred, why_capped
from longlife.engine.views.routing import explain_slices, explain_strategy, why_supplemental_waits
from longlife.engine.views.rulebook_notes import rulebook_notes


def explain(market: MarketState, order: Order, shares_ahead: int) -> str:
    if order.leaves == 0:
        traded = f"{order.filled} of its {order.quantity} shares traded"
        ending = f"Filled: {traded}." if order.cause is None else f"Finished: {order.cause.value}. {traded}."
        return f"{ending} {_broken(order)}".rstrip()
    if order.kind is Kind.MELO:
        sentences = [f"This M-ELO is waiting for {why_melo_waits(market, order)}.", _minimum(order)]
    elif order.kind is Kind.SUPPLEMENTAL:
        sentences = [f"This Supplemental Order is off the book, waiting for {why_supplemental_waits(market, order)}."]
    elif order.place is None and is_away(order):
        sentences = []
    elif order.is_held:
        sentences = [f"It is held off the book, waiting for {why_held(market, order)}.", _held_elo(order)]
    else:
        sentences = [_rank(order), _price(market, order), _reserve(order), _minimum(order), _queue(order, shares_ahead)]
        sentences += [_life(market, order), _paused(market, order)]
    sentences += [why_barred(order), why_not_trading(market, order.listing), _broken(order)]
    sentences += [explain_slices(order), explain_strategy(order), _random_size(order)]
    sentences += rulebook_notes(market, order)
    if market.day is not None and is_cut_short_by_the_close(order):
        sentences.append("An order of its type ends with Market Hours, whatever its time in force.")
    if order.status is Status.PENDING_CANCEL and not is_away(order):
        sentences.append("Its cancel takes effect after the opening cross.")
    return " ".join([sentence for sentence in sentences if sentence])


def _broken(order: Order) -> str:
    shares = sum([note.shares for note in order.notes() if note.event == BROKEN_NOTE])
    return f"A bust broke its trades in {shares} shares, which did not return to the book." if shares else ""


def why_held(market: MarketState, order: Order) -> str:
    if order.time_in_force is TimeInForce.ON_CLOSE:
        return "the closing cross"
    if is_closing(order.listing) and is_held_for(market, order, Cross.CLOSE):
        return "the closing cross"
    for_open = order.time_in_force is TimeInForce.ON_OPEN and market.phase is Phase.PRE_MARKET
    return "the open" if for_open or is_outside_its_hours(market, order) else end_of_halt(order.listing)


def why_melo_waits(market: MarketState, order: Order) -> str:
    listing = order.listing
    tracking = order.tracked()
    price = midpoint(listing)
    if tracking.hold is Hold.HOLDING:
        return f"its holding period to end, at {format_time(tracking.eligible_ns)}"
    then = "; its holding period starts then" if tracking.hold is Hold.WAITING else ""
    if market.phase is not Phase.MARKET:
        return f"Market Hours{then}"
    if listing.state is not TradingState.TRADING:
        return end_of_halt(listing) + then
    if awaits_quote(order):
        return f"a new away quote after the halt{then}"
    if national_best(listing, True) == NO_PRICE or national_best(listing, False) == NO_PRICE:
        return f"an NBBO with both a bid and an offer{then}"
    if price == NO_PRICE:
        return f"the NBBO to uncross{then}"
    if not is_within_limit(order, price):
        return (
            f"the midpoint, {format_price(price)}, to come within its limit of {format_price(order.limit_price)}{then}"
        )
    if bar := what_bars_melo(order, price):
        return bar + (then if is_outside_bands(listing, price) else "")
    if is_blocked(listing, price):
        return f"an order on the book that is priced better than the midpoint, {format_price(price)}, to go"
    or_peg = ", or a rested midpoint peg with Trade Now," if order.attributes.meets_the_book else ""
    return f"an eligible M-ELO{or_peg} on the other side that it can trade with"


def _rank(order: Order) -> str:
    price = format_price(order.ranked_price)
    tier = places_of(order)[0].tier
    if tier is Tier.ELO:
        return f"It holds Extended Life Priority at {price}, ahead of every order there without it, however old."
    if tier is Tier.DISPLAYED:
        if not order.listing.elo_available:
            return f"It is displayed at {price}, ahead of the hidden orders there."
        return f"It is displayed at {price}, behind the ELO orders there and ahead of the hidden ones."
    no_elo = " ELO gives no rank at a price that is not displayed." if order.has_elo else ""
    if order.displayed_price == NO_PRICE:
        return f"It is hidden at {price}, behind every displayed order there.{no_elo}"
    shown = format_price(order.displayed_price)
    return (
        f"It is ranked, hidden, at {price} but displayed at {shown}, so as not to lock another market's quote.{no_elo}"
    )


def _price(market: MarketState, order: Order) -> str:
    if capped := why_capped(market, order):
        return capped
    if order.kind is Kind.MARKET_MAKER_PEG:
        return "As a Market Maker Peg it keeps a set distance from the best quote on its side."
    if is_midpoint_pegged(order):
        once = "It was priced once from the midpoint, and is cancelled if that price changes."
        return once if is_static(order) else "It is pegged to the midpoint."
    if is_pegged(order):
        side = "its own" if order.attributes.peg is Peg.PRIMARY else "the other"
        return f"It is pegged to the best quote on {side} side."
    if order.ranked_price == order.limit_price:
        return ""
    if is_static(order):
        return f"It was held back from its limit of {format_price(order.limit_price)}, and OUCH prices it only once."
    by_our_book = reaches(order.is_buy, order.limit_price, displayed_obstacle(order))
    obstacle = "a displayed order that it will not take" if by_our_book else "another market's quote"
    return f"It is held back from its limit of {format_price(order.limit_price)} by {obstacle}."


def _reserve(order: Order) -> str:
    head = order.place
    if head is None or head.displayed or order.displayed_price == NO_PRICE:
        return ""
    return f"Its {head.shares} shares in reserve rank as hidden."


def _random_size(order: Order) -> str:
    size, spread = whole_slice(order), order.attributes.display_range
    return f"Each slice shows from {size - spread} to {size + spread} shares, at random." if spread else ""


def _minimum(order: Order) -> str:
    minimum = minimum_for(order, order.leaves)
    return f"It trades no fewer than {minimum} shares at a time." if minimum > 0 else ""


def _queue(order: Order, shares_ahead: int) -> str:
    here = f"{shares_ahead} shares are ahead of it at its price" if shares_ahead else "It is first at its price"
    best = order.listing.side(order.is_buy).best_price()
    better = is_ahead(order.is_buy, best, order.ranked_price)
    return f"{here}, and better prices, from {format_price(best)}, trade first." if better else f"{here}."


def _life(market: MarketState, order: Order) -> str:
    ends_ns = order.life_start_ns + market.elo_min_life_ns
    if order.life_start_ns == 0:
        return ""
    if order.life_failed:
        return "It was altered inside its minimum life, which counts against the member."
    if market.now_ns < ends_ns:
        return f"Cancelling or altering it before {format_time(ends_ns)} counts against the member."
    return "It has served its minimum life."


def _held_elo(order: Order) -> str:
    return "Its ELO life and its rank on the book begin only if it rests there displayed." if order.has_elo else ""


def _paused(market: MarketState, order: Order) -> str:
    if market.phase is Phase.CLOSED:
        return "The exchange is closed; it keeps its place for the next day."
    is_plain_halt = order.listing.state is not TradingState.TRADING and order.listing.halt is None
    return f"Trading in {order.listing.name} is halted." if is_plain_halt else ""
