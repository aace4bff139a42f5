"""The FIX fields that choose an order's type and attributes, translated for the engine.

The engine judges what the market's rules allow. Refused here are values that we do not know and fields that contradict
each other. The same fields always mean the same, so the desk translates each combination once.
"""

from functools import partial
from typing import Final, final

from longlife.engine.model.order import Order
from longlife.engine.model.rulebook import Rulebook
from longlife.engine.model.strategies import NOT_OFFERED, NOT_ROUTED, STRATEGIES, Strategy
from longlife.engine.model.terms import NO_ATTRIBUTES, Attributes, Capacity, Kind, Peg, TimeInForce
from longlife.gateway.entry.displays import KINDS_BY_DISPLAY, MELO_CB
from longlife.gateway.entry.requests import Refusal
from longlife.protocol.fix import tags
from longlife.protocol.fix.fields import label
from longlife.protocol.fix.message import split_fields
from longlife.protocol.fix.values import MILLION, UNREPRESENTABLE, printable, read_decimal, read_timestamp

ELO_MARK: Final = b"5703=Y\x01"  # in a memo: the order was entered with ELO, whatever it holds now

_CAPACITIES: Final = {
    "A": Capacity.AGENCY,
    "I": Capacity.AGENCY,
    "W": Capacity.AGENCY,
    "R": Capacity.RISKLESS,
    "P": Capacity.PRINCIPAL,
    "G": Capacity.PRINCIPAL,
}
_TIMES_IN_FORCE: Final = {
    "0": TimeInForce.MDAY,
    "1": TimeInForce.SGTC,
    "2": TimeInForce.ON_OPEN,
    "3": TimeInForce.IOC,
    "4": TimeInForce.FOK,
    "5": TimeInForce.SDAY,
    "6": TimeInForce.SHEX,
    "7": TimeInForce.ON_CLOSE,
}
_FOR_ONE_DAY: Final = {TimeInForce.SGTC: TimeInForce.SDAY, TimeInForce.MGTC: TimeInForce.MDAY}
_PEGS: Final = {"R": Peg.PRIMARY, "P": Peg.MARKET, "M": Peg.MIDPOINT}
# Not Held, Work and Held instruct a broker. Do Not Increase and Do Not Reduce concern corporate actions.
_IDLE_INSTRUCTIONS: Final = "125EF"
_SUPPORTED: Final = {
    tags.ORD_TYPE: "12P",
    tags.TIME_IN_FORCE: "".join(_TIMES_IN_FORCE),
    tags.EXEC_INST: "RPMNf6BQ",
    tags.RULE80A: "".join(_CAPACITIES),
    tags.ORDER_CAPACITY: "".join(_CAPACITIES),
    tags.DISCRETION_INST: "0",
    tags.TIME_IN_FORCE_SCOPE: "MC",
    tags.MIN_QTY_PER_ORDER: "YN",
    tags.DISPLAY_INST: "".join(KINDS_BY_DISPLAY),
    tags.CROSS_TYPE: "OCEN",
}


def was_entered_with_elo(order: Order) -> bool:
    return b"\x01" + ELO_MARK in order.memo


def unsupported_value(tag: int, value: bytes, choices: str) -> Refusal:
    return Refusal("UNSUPPORTED", f"{label(tag)}={printable(value)} is not supported; use {', '.join(choices)}")


def _contradiction(reason: str) -> Refusal:
    return Refusal("UNSUPPORTED", reason)


@final
class Terms:
    def __init__(self, memo: bytes, rulebook: Rulebook) -> None:
        fields = _checked_fields(memo, rulebook)
        meets_the_book = _respell_melo_cb(fields)
        instructions = fields.get(tags.EXEC_INST, "").split()
        peg = _peg(fields, instructions)
        self.memo = memo
        self.elo_memo = memo + ELO_MARK
        self.needs_price = fields[tags.ORD_TYPE] == "2"
        self.takes_price = fields[tags.ORD_TYPE] != "1"
        self.kind = _kind(fields, instructions, peg)
        self.time_in_force = _time_in_force(fields, self.kind)
        if not rulebook.has_good_till_cancelled:
            self.time_in_force = _FOR_ONE_DAY.get(self.time_in_force, self.time_in_force)
        self.capacity = _capacity(fields)
        if peg is Peg.MIDPOINT and (self.kind is Kind.MELO or self.kind is Kind.MIDPOINT_POST_ONLY):
            peg = Peg.NONE  # the type itself says so
        joins_opening = fields.get(tags.CROSS_TYPE) == "O" and self.time_in_force is not TimeInForce.ON_OPEN
        self._build_attributes = partial(
            _attributes, fields, instructions, self.kind, peg, joins_opening, meets_the_book
        )
        self._is_plain = self._build_attributes() is NO_ATTRIBUTES

    def attributes(self) -> Attributes:
        """The engine may change an order's attributes, so each order gets its own."""
        return NO_ATTRIBUTES if self._is_plain else self._build_attributes()


def _respell_melo_cb(fields: dict[int, str]) -> bool:
    """As an M-ELO, which it is in every other way."""
    if fields.get(tags.DISPLAY_INST) != MELO_CB:
        return False
    if fields.get(tags.CROSS_TYPE, "E") not in "EN":
        raise _contradiction("an M-ELO+CB, DisplayInst(9140)=B, joins no cross; send CrossType(9355)=E or none")
    fields[tags.DISPLAY_INST], fields[tags.CROSS_TYPE] = "M", "E"
    return True


def _checked_fields(memo: bytes, rulebook: Rulebook) -> dict[int, str]:
    fields: dict[int, str] = {}
    for tag, value in split_fields(memo):
        text = fields[tag] = value.decode("latin-1")
        if tag in _SUPPORTED:
            choices = _SUPPORTED[tag]
            if tag == tags.EXEC_INST and rulebook.corrections.idle_instructions_are_accepted:
                choices += _IDLE_INSTRUCTIONS
            elif tag == tags.DISPLAY_INST and rulebook.melos_may_meet_the_book:
                choices += MELO_CB
            for letter in text.split(" ") if tag == tags.EXEC_INST else [text]:
                if len(letter) != 1 or letter not in choices:
                    raise unsupported_value(tag, (letter or text).encode("latin-1"), choices)
    return fields


def _peg(fields: dict[int, str], instructions: list[str]) -> Peg:
    pegs = {_PEGS[letter] for letter in instructions if letter in _PEGS}
    if len(pegs) > 1 or (pegs and "N" in instructions):
        raise _contradiction("ExecInst(18) may hold only one of R, P, M and N")
    if fields.get(tags.DISPLAY_INST) == "M" and fields.get(tags.CROSS_TYPE) != "E":
        if pegs - {Peg.MIDPOINT}:
            raise _contradiction("DisplayInst(9140)=M pegs to the midpoint; remove R or P from ExecInst(18)")
        return Peg.MIDPOINT
    return pegs.pop() if pegs else Peg.NONE


def _kind(fields: dict[int, str], instructions: list[str], peg: Peg) -> Kind:
    order_type = fields[tags.ORD_TYPE]
    display = fields.get(tags.DISPLAY_INST, "Y")
    kind = KINDS_BY_DISPLAY[display]
    post_only = "6" in instructions
    if fields.get(tags.CROSS_TYPE) == "E":
        if display != "M":
            raise _contradiction(
                "a M-ELO, CrossType(9355)=E, is never displayed or attributed; send DisplayInst(9140)=M"
            )
        if post_only or "Q" in instructions:
            raise _contradiction("a M-ELO cannot be Post-Only or a Market Maker Peg; remove 6 or Q from ExecInst(18)")
        return Kind.MELO
    if "Q" in instructions:
        if order_type != "P" or display not in "YA" or post_only:
            raise _contradiction(
                "a Market Maker Peg, ExecInst(18)=Q, needs OrdType(40)=P, is displayed and not Post-Only"
            )
        return Kind.MARKET_MAKER_PEG
    if post_only and kind is not Kind.MIDPOINT_POST_ONLY:
        if peg is not Peg.MIDPOINT and display in "NI":
            raise _contradiction("a Post-Only order, ExecInst(18)=6, is always displayed; remove DisplayInst(9140)")
        kind = Kind.MIDPOINT_POST_ONLY if peg is Peg.MIDPOINT else Kind.POST_ONLY
    if peg is not Peg.NONE or kind is Kind.MIDPOINT_POST_ONLY or order_type == "2":
        return kind
    if order_type == "P":
        raise _contradiction("a pegged order, OrdType(40)=P, needs R, P, M or Q in ExecInst(18)")
    if kind is Kind.POST_ONLY or kind is Kind.IMBALANCE_ONLY:
        raise _contradiction("Post-Only and imbalance-only orders need a limit; send OrdType(40)=2 and a Price(44)")
    return Kind.MARKET


def _time_in_force(fields: dict[int, str], kind: Kind) -> TimeInForce:
    letter = fields.get(tags.TIME_IN_FORCE, "0")
    if (letter == "6") != (tags.EXPIRE_TIME in fields):
        raise _contradiction("TimeInForce(59)=6 goes with ExpireTime(126) or ExpireDate(432); send both or neither")
    scope = fields.get(tags.TIME_IN_FORCE_SCOPE, "")
    if scope and letter + scope not in ("1M", "5C"):
        raise _contradiction("TimeInForceScope(5705) is M with TimeInForce(59)=1, or C with TimeInForce(59)=5")
    cross = fields.get(tags.CROSS_TYPE, "N")
    if (cross == "C" and letter not in "037") or (cross == "O" and letter in "47"):
        raise _contradiction(f"CrossType(9355)={cross} does not go with TimeInForce(59)={letter}")
    if cross == "C":
        return TimeInForce.ON_CLOSE
    if cross == "O" and (letter == "3" or kind is Kind.MARKET or kind is Kind.IMBALANCE_ONLY):
        return TimeInForce.ON_OPEN
    if scope:
        return TimeInForce.MGTC if scope == "M" else TimeInForce.GTMC
    return _TIMES_IN_FORCE[letter]


def _capacity(fields: dict[int, str]) -> Capacity:
    named = {_CAPACITIES[fields[tag]] for tag in (tags.RULE80A, tags.ORDER_CAPACITY) if tag in fields}
    if len(named) > 1:
        raise _contradiction("Rule80A(47) and OrderCapacity(528) disagree; send one of them")
    return named.pop() if named else Capacity.AGENCY


def _attributes(
    fields: dict[int, str], instructions: list[str], kind: Kind, peg: Peg, joins_opening: bool, meets_the_book: bool
) -> Attributes:
    found = Attributes()
    found.peg_offset = _offset(fields, tags.PEG_DIFFERENCE)
    found.peg = Peg.PRIMARY if kind is Kind.MARKET_MAKER_PEG and found.peg_offset and peg is Peg.NONE else peg
    found.discretion_offset = _offset(fields, tags.DISCRETION_OFFSET)
    found.display_size = _shares(fields, tags.MAX_FLOOR)
    found.display_range = _shares(fields, tags.DISPLAY_RANGE)
    found.strategy = _strategy(fields)
    found.min_quantity = _shares(fields, tags.MIN_QTY)
    found.min_quantity_per_order = fields.get(tags.MIN_QTY_PER_ORDER) == "Y"
    found.attributed = fields.get(tags.DISPLAY_INST, "Y") in "AL" or kind is Kind.MARKET_MAKER_PEG
    found.iso = "f" in instructions
    found.trade_now = "B" in instructions
    found.joins_opening_cross = joins_opening
    found.meets_the_book = meets_the_book
    if tags.EXPIRE_TIME in fields:
        expiry = fields[tags.EXPIRE_TIME].encode("latin-1")
        found.expire_ns = max(read_timestamp(expiry, 0, len(expiry)), 1)
    if tags.MAX_FLOOR in fields and not found.display_size:
        raise _contradiction(
            "MaxFloor(111)=0 does not hide an order here; remove it, and send DisplayInst(9140)=N to hide"
        )
    if found.min_quantity_per_order and not found.min_quantity:
        raise _contradiction("MinQtyPerOrder(5706)=Y needs a MinQty(110)")
    amounts = (found.peg_offset, found.discretion_offset, found.display_size, found.min_quantity, found.expire_ns)
    flags = (
        found.attributed,
        found.iso,
        found.trade_now,
        joins_opening,
        meets_the_book,
        found.display_range,
        found.strategy,
    )
    return found if found.peg is not Peg.NONE or any(amounts) or any(flags) else NO_ATTRIBUTES


def _strategy(fields: dict[int, str]) -> Strategy | None:
    name = fields.get(tags.EXEC_BROKER)
    if name is None or name in STRATEGIES:
        return STRATEGIES.get(name or "")
    why = f"that strategy needs {NOT_OFFERED[name]}" if name in NOT_OFFERED else "it is no strategy or destination"
    offered = ", ".join([strategy.name for strategy in STRATEGIES.values() if not strategy.venue])
    sent = f"ExecBroker(76)={printable(name.encode('latin-1'))}"
    raise Refusal("UNSUPPORTED", f"{sent} is not supported: {why}; use {NOT_ROUTED}, {offered} or a directed code")


def _decimal(fields: dict[int, str], tag: int) -> int:
    text = fields.get(tag, "0").encode("latin-1")
    return read_decimal(text, 0, len(text))


def _offset(fields: dict[int, str], tag: int) -> int:
    offset = _decimal(fields, tag)
    if offset == UNREPRESENTABLE:
        raise Refusal("BAD_PRICE", f"{label(tag)} is too large or has too many decimals")
    return offset


def _shares(fields: dict[int, str], tag: int) -> int:
    shares, fraction = divmod(_decimal(fields, tag), MILLION)
    if shares < 0 or fraction:
        raise Refusal("BAD_QUANTITY", f"{label(tag)} must be a whole number of shares, and not negative")
    return shares
