"""Checks a request's fields against its venue's conventions, and respells them as standard FIX. Raises Refusal."""

import re
from typing import Final

from longlife.engine.model.market import MarketState
from longlife.engine.model.order import Order
from longlife.engine.model.rulebook import Rulebook
from longlife.engine.model.schedule import date_at
from longlife.engine.model.terms import MAX_SHARES, ROUND_LOT, Phase
from longlife.gateway.entry.fix.memo import AS_SENT, NOT_SENT, terms_of
from longlife.gateway.entry.fix.order_types import unsupported_value
from longlife.gateway.entry.fix.reports import side_code
from longlife.gateway.entry.fix.venue_conventions import VenueConventions
from longlife.gateway.entry.requests import Refusal
from longlife.protocol.fix import tags
from longlife.protocol.fix.fields import label
from longlife.protocol.fix.values import MILLION, UNREPRESENTABLE, printable, read_decimal, read_timestamp

Fields = dict[int, bytes]
_MPID: Final = re.compile(rb"[A-Z]{4}")
_SHORT_SIDES: Final = (b"5", b"6")
_PEGS: Final = (b"M", b"P", b"Q", b"R")
_ECHOED_AS_SENT: Final = (tags.TIME_IN_FORCE, tags.EXEC_INST, tags.DISPLAY_INST, tags.RULE80A)


def check_labels(fields: Fields, conventions: VenueConventions, own_mpid: str) -> None:
    for tag, longest in conventions.longest.items():
        if len(fields.get(tag, b"")) > longest:
            raise Refusal("TOO_LONG", f"{label(tag)} may have at most {longest} bytes")
    firm = fields.get(tags.CLIENT_ID)
    if firm is not None and firm != own_mpid.encode() and not _MPID.fullmatch(firm):
        raise Refusal("BAD_FIRM", f"ClientID(109) must be an MPID of four capital letters, not {printable(firm)}")
    group = fields.get(tags.GROUP_ID, b"0")
    if not group.isdigit() or len(group) > 5 or int(group) > conventions.last_group_id:
        raise Refusal("BAD_GROUP", f"GroupId(20107) must be a number from 0 to {conventions.last_group_id}")


def check_sizes(fields: Fields, conventions: VenueConventions, market: MarketState) -> None:
    if _decimal(fields[tags.ORDER_QTY]) > MAX_SHARES * MILLION:
        raise Refusal("TOO_MANY_SHARES", f"OrderQty(38) may be at most {MAX_SHARES:,}")
    listing = market.listings.get(fields.get(tags.SYMBOL, b"").decode("latin-1"))
    lot: int = ROUND_LOT if listing is None else listing.round_lot
    for tag in conventions.round_lot_tags:
        if _decimal(fields.get(tag, b"0")) % (lot * MILLION):
            raise Refusal("BAD_QUANTITY", f"{label(tag)} must be a multiple of {lot}")


def check_new_order(fields: Fields, conventions: VenueConventions, market: MarketState) -> None:
    if fields[tags.SIDE] in _SHORT_SIDES and fields.get(tags.LOCATE_REQD) != b"N":
        raise Refusal("LOCATE_REQUIRED", "a short sale needs LocateReqd(114)=N, as its sender must locate the stock")
    destination = fields.get(tags.EXEC_BROKER, conventions.destinations[0])
    if destination not in conventions.destinations:
        raise Refusal("UNKNOWN_DESTINATION", f"ExecBroker(76)={printable(destination)} is no strategy or destination")
    expiry = fields.get(tags.EXPIRE_TIME)
    today = date_at(market.now_ns)
    if expiry is not None and date_at(max(read_timestamp(expiry, 0, len(expiry)), market.now_ns)) > today:
        raise Refusal("BAD_EXPIRE_TIME", f"ExpireTime(126) must be within the trading day of {today}")
    if market.phase is Phase.POST_MARKET and fields.get(tags.TIME_IN_FORCE, b"0") == b"0":
        raise Refusal("MARKET_CLOSED", "Market Hours are over, so a day order is too late; send TimeInForce(59)=5")


def complete_replace(fields: Fields, order: Order, conventions: VenueConventions) -> None:
    """Adds the instructions, display and group that it leaves out, since they are respelled and kept together."""
    held, first = terms_of(order.memo), as_sent(order)
    if fields[tags.SIDE] != side_code(order.side):
        raise Refusal("WRONG_ORDER", f"Side(54) must stay {side_code(order.side).decode()}")
    if fields[tags.ORD_TYPE] not in (held[tags.ORD_TYPE], b"P"):
        raise Refusal(
            "BAD_REPLACE", f"OrdType(40) must stay {held[tags.ORD_TYPE].decode()}; cancel and send a new order"
        )
    if fields[tags.ORD_TYPE] == b"2" and tags.PRICE not in fields:
        raise Refusal("BAD_PRICE", "a limit order, OrdType(40)=2, needs a Price(44) in a replace too")
    display = first.get(tags.DISPLAY_INST, b"Y")
    if fields.get(tags.DISPLAY_INST, display) != display:
        raise Refusal("BAD_REPLACE", f"DisplayInst(9140) must stay {display.decode()}; cancel and send a new order")
    for tag in (tags.DISPLAY_INST, tags.GROUP_ID):
        if tag in first:
            fields[tag] = first[tag]
    fields.pop(tags.CLIENT_ID, b"")  # it names who asks, and the order stays its own firm's
    if tags.EXEC_INST not in fields and tags.EXEC_INST in first:
        meanings = conventions.values[tags.EXEC_INST]
        lasting = [letter for letter in first[tags.EXEC_INST].split() if meanings.get(letter) != b"f"]
        if lasting:
            fields[tags.EXEC_INST] = b" ".join(lasting)


def check_same_peg(standard: Fields, order: Order) -> None:
    pegs = _pegs(terms_of(order.memo))
    if pegs and _pegs(standard) != pegs:
        raise Refusal("BAD_REPLACE", f"the order must keep its peg, {pegs[0].decode()} in ExecInst(18)")


def _pegs(standard: Fields) -> list[bytes]:
    letters = [
        *standard.get(tags.EXEC_INST, b"").split(),
        b"M" if standard.get(tags.DISPLAY_INST) in (b"M", b"B") else b"",
    ]
    return [peg for peg in _PEGS if peg in letters]


def respelled(fields: Fields, conventions: VenueConventions, rulebook: Rulebook) -> Fields:
    standard = dict(fields)
    for tag, meanings in conventions.values.items():
        if tag in fields and tag != tags.EXEC_INST:
            has_melo_cb = tag == tags.DISPLAY_INST and rulebook.melos_may_meet_the_book
            known = meanings | {b"B": b"B"} if has_melo_cb else meanings
            standard[tag] = _meaning(tag, fields[tag], known, conventions.other_values.get(tag))
    sent = fields.get(tags.EXEC_INST, b"").split()
    letters = [_meaning(tags.EXEC_INST, letter, conventions.values[tags.EXEC_INST], None) for letter in sent]
    letters.append(conventions.implied_instructions.get(fields.get(tags.DISPLAY_INST, b""), b""))
    declined = [conventions.opt_outs.get(letter, b"") for letter in sent]
    letters = [letter for letter in dict.fromkeys(letters) if letter and letter not in declined]
    # No Peg asks for nothing, and so lets a replace take the last instruction away.
    standard[tags.EXEC_INST] = b" ".join(letters) or (b"N" if sent else b"")
    return {tag: value for tag, value in standard.items() if value}


def _meaning(tag: int, value: bytes, meanings: dict[bytes, bytes], otherwise: bytes | None) -> bytes:
    if value in meanings:
        return meanings[value]
    if otherwise is None or len(value) != 1:
        raise unsupported_value(tag, value, b"".join(meanings).decode())
    return otherwise


def as_sent_memo(fields: Fields, standard: Fields, old: Order | None) -> bytes:
    """What an order must keep, beyond its standard memo, for its reports to echo the venue's own spelling."""
    kept: Fields = {}
    if old is not None:
        kept = {tag - AS_SENT: value for tag, value in terms_of(old.memo).items() if tag >= AS_SENT}
        kept.pop(tags.EXEC_INST, b"")
    for tag in _ECHOED_AS_SENT:
        if fields.get(tag) != standard.get(tag):
            kept[tag] = fields.get(tag, NOT_SENT)
    if tags.GROUP_ID in fields:
        kept[tags.GROUP_ID] = fields[tags.GROUP_ID]
    return b"".join([b"%d=%b\x01" % (AS_SENT + tag, value) for tag, value in kept.items()])


def as_sent(order: Order) -> Fields:
    """The order's terms and labels, in the venue's spelling."""
    held = terms_of(order.memo)
    held.update({tag - AS_SENT: value for tag, value in held.items() if tag >= AS_SENT})
    return {tag: value for tag, value in held.items() if tag < AS_SENT and value != NOT_SENT}


def _decimal(value: bytes) -> int:
    """One too large to read is as large as any check needs."""
    number: int = read_decimal(value, 0, len(value))
    return MILLION**3 if number == UNREPRESENTABLE and len(value.partition(b".")[0].lstrip(b"0")) > 6 else number
