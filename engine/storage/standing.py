"""Live orders that could not stand under another rulebook, or another round lot."""

from mypy_extensions import i64

from longlife.engine.day.round_lots import configured_mean_close, round_lot_for
from longlife.engine.model.market import MarketState
from longlife.engine.model.order import Order
from longlife.engine.model.rulebook import Rulebook
from longlife.engine.model.settings import MarketSettings
from longlife.engine.model.terms import Kind, Rejection, TimeInForce
from longlife.engine.model.traits import is_good_till_cancelled
from longlife.engine.requests.validation import is_valid_range


def misfits(market: MarketState, settings: MarketSettings) -> list[tuple[Order, str]]:
    """Each with the reason."""
    old_closes = {symbol.name: configured_mean_close(symbol) for symbol in market.settings.symbols}
    lots: dict[str, int] = {}
    for symbol in settings.symbols:
        if symbol.name in old_closes:
            close = configured_mean_close(symbol)
            if close == old_closes[symbol.name]:
                close = market.listings[symbol.name].mean_close
            lots[symbol.name] = round_lot_for(settings.rulebook, close)
    found: list[tuple[Order, str]] = []
    for order in market.live.in_id_order():
        lot = lots.get(order.listing.name, order.listing.round_lot)
        is_affected = settings.rulebook.name != market.rulebook.name or lot != order.listing.round_lot
        if is_affected and (why := _why_not(order, settings.rulebook, lot)):
            found.append((order, why))
    return found


def check_all_can_stand(market: MarketState, settings: MarketSettings) -> Rejection | None:
    found = misfits(market, settings)
    if len(found) == 0:
        return None
    order, why = found[0]
    which = f"order {order.id} of {order.member.mpid} in {order.listing.name}"
    others = f", and {len(found) - 1} more could not stand either" if len(found) > 1 else ""
    return Rejection(
        "WOULD_ORPHAN",
        f'under rulebook = "{settings.rulebook.name}", {which} could not stand, as {why}{others}; '
        "cancel such orders under the old configuration first",
    )


def _why_not(order: Order, rulebook: Rulebook, lot: i64) -> str:
    attributes = order.attributes
    if is_good_till_cancelled(order) and not rulebook.has_good_till_cancelled:
        return "it is good till cancelled"
    if order.kind is Kind.MELO:
        if attributes.meets_the_book and not rulebook.melos_may_meet_the_book:
            return "it is an M-ELO+CB"
        if order.time_in_force is TimeInForce.IOC and not rulebook.melos_may_be_immediate:
            return "it is an IOC M-ELO"
        if order.leaves < lot and not rulebook.melos_may_be_odd_lots:
            return f"it is an M-ELO for less than a round lot of {lot}"
    if 0 < attributes.display_size < lot:
        return f"its displayed size is less than the round lot, which would be {lot}"
    if order.kind is Kind.SUPPLEMENTAL and order.leaves < lot:
        return f"it is a Supplemental Order for less than a round lot of {lot}"
    if not is_valid_range(attributes, lot):
        return f"its random reserve size does not fit the round lot, which would be {lot}"
    if attributes.min_quantity % lot != 0:
        return f"its minimum quantity is no multiple of the round lot, which would be {lot}"
    return ""
