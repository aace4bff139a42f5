"""Fields that ask for something other than a plain order in shares. To ignore one would be to trade the wrong thing."""

from typing import Final

from librt.vecs import vec
from mypy_extensions import i64

from longlife.engine.model.market import MarketState
from longlife.gateway.entry.requests import Refusal
from longlife.protocol.fix import tags
from longlife.protocol.fix.fields import label
from longlife.protocol.fix.message import Message, mark
from longlife.protocol.fix.values import MILLION, printable

_ONLY_STOCKS: Final = "only stocks trade here"
_FIRST_REFUSED: Final = {
    tags.STOP_PX: "stop orders are not offered",
    tags.EXEC_BROKER: "orders are not routed away, so only INET is allowed",
    tags.SYMBOL_SFX: "put the suffix in Symbol(55)",
    tags.CASH_ORDER_QTY: "give the size in OrderQty(38)",
    tags.EFFECTIVE_TIME: "an order starts when its time in force says",
    tags.MAX_SHOW: "give the displayed size in MaxFloor(111)",
    tags.DISPLAY_RANGE: "a reserve order shows the same size each time",
    tags.DISPLAY_PEG_TYPE: "a separately pegged display price is not offered",
    tags.DISPLAY_PRICE: "a separate display price is not offered",
    tags.DISPLAY_PEG_OFFSET: "a separately pegged display price is not offered",
    tags.CURRENCY: "prices are in USD",
    tags.STRIKE_PRICE: _ONLY_STOCKS,
    tags.DISPLAY_QTY: "give the displayed size in MaxFloor(111)",
    **dict.fromkeys([835, 836, 837, 838, 840], "a peg floats, with its offset in dollars in PegDifference(211)"),
    **dict.fromkeys([841, 842, 843, 844, 846], "discretion is an offset in dollars, in DiscretionOffset(389)"),
}
_REFUSED_ONCE_CORRECTED: Final = {
    **dict.fromkeys([tags.SECURITY_TYPE, tags.MATURITY_MONTH_YEAR, tags.PUT_OR_CALL], _ONLY_STOCKS),
    # The rest of what describes a derivative, a bond, a repo or a swap.
    **dict.fromkeys([192, 193, 205, 206, 223, 226, 227, 231, 232, 460, 461, 541, 555, 640, 667, 711], _ONLY_STOCKS),
    **dict.fromkeys([218, 236, 423], "give the price in dollars a share, in Price(44)"),
    **dict.fromkeys([516, 854], "give the size in shares, in OrderQty(38)"),
    **dict.fromkeys([63, 120, 121], "trades settle the regular way, in USD"),
    **dict.fromkeys([tags.TRADING_SESSION_ID, 625], "choose the hours with TimeInForce(59)"),
    **dict.fromkeys([847, 849], "trading algorithms are not offered"),
    **dict.fromkeys([1089, 1090, 1094, 1100, 1629, 9376], "this instruction is not offered; remove it"),
}
_REASONS: Final = _FIRST_REFUSED | _REFUSED_ONCE_CORRECTED
_TAGS: Final = vec[i64](list(_REASONS))
_ANY_OF_THEM: Final = mark(_REASONS)

# Where a tag is here, these values alone ask for what we do anyway. Elsewhere 0 does, as engines fill unused fields so.
_HARMLESS: Final[dict[int, tuple[bytes, ...]]] = {
    tags.EXEC_BROKER: (b"INET",),
    tags.CURRENCY: (b"USD",),
    tags.MAX_SHOW: (),
    tags.DISPLAY_QTY: (),
    tags.PUT_OR_CALL: (),  # 0 is a put
    tags.SECURITY_TYPE: (b"CS", b"PS", b"ETF", b"ADR", b"EQ", b"EQUITY", b"STK", b"STOCK", b"NONE", b"?"),
    63: (b"0", b"2", b"3", b"4"),  # SettlType: regular, which has meant T+1, T+2 and T+3
    120: (b"USD",),  # SettlCurrency
    121: (b"N",),  # ForexReq
    423: (b"0", b"2"),  # PriceType: per unit
    460: (b"0", b"5"),  # Product: equity
    9376: (b"0", b"N", b"T"),  # Nasdaq's SMExecAlgorFlag: price and time
}
_OWN_DESTINATIONS: Final = (b"XNAS", b"INET")
_CONTRACT_MULTIPLIER: Final = 231
_CFI_CODE: Final = 461


def check_offered(message: Message, market: MarketState) -> None:
    if not message.has_marked(_ANY_OF_THEM):
        return
    index: i64 = -1
    while (index := message.first_present(_TAGS, index + 1)) >= 0:
        tag = _TAGS[index]
        if _is_refused(market, tag) and not _asks_for_nothing(message, tag):
            sent = f"{label(tag)}={printable(message.value(tag))}"
            raise Refusal("UNSUPPORTED", f"{sent} is not supported: {_REASONS[tag]}")


def _is_refused(market: MarketState, tag: i64) -> bool:
    corrections = market.rulebook.corrections
    if tag == tags.EXEC_BROKER:
        return not corrections.routing_strategies_are_taken
    if tag == tags.DISPLAY_RANGE:
        return not corrections.reserve_sizes_may_be_random
    return tag in _FIRST_REFUSED or corrections.only_plain_shares_trade


def check_destination(message: Message) -> None:
    """For a strict port. Others have always ignored the field."""
    named = message.value(tags.EX_DESTINATION)
    if named not in _OWN_DESTINATIONS:
        own = b", ".join(_OWN_DESTINATIONS).decode()
        raise Refusal(
            "UNSUPPORTED", f"ExDestination(100)={printable(named)} is another market; remove it, or use {own}"
        )


def _asks_for_nothing(message: Message, tag: i64) -> bool:
    if tag in _HARMLESS:
        return message.value(tag) in _HARMLESS[tag]
    if tag == tags.TRADING_SESSION_ID:  # Nasdaq's Market Hours, or the standard's Day
        return message.value(tag) in (b"P", b"1") and message.value(tags.TIME_IN_FORCE) not in (b"1", b"5", b"6")
    if tag == _CFI_CODE:
        return message.value(tag)[:1] == b"E" or message.value(tag)[:2] == b"CE"  # an equity, or an ETF
    return message.decimal(tag) == 0 or (tag == _CONTRACT_MULTIPLIER and message.decimal(tag) == MILLION)
