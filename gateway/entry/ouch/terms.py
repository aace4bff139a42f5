"""The fields of an Enter Order that choose its type and attributes, translated for the engine.

The engine judges what the market's rules allow. The same fields always mean the same, so a session translates each
combination once.
"""

from typing import Final, final

from mypy_extensions import i64

from longlife.engine.model.prices import MAX_PRICE, format_price
from longlife.engine.model.rulebook import Rulebook
from longlife.engine.model.terms import (
    MAX_SHARES,
    NO_ATTRIBUTES,
    Attributes,
    Capacity,
    Kind,
    Peg,
    Pricing,
    TimeInForce,
)
from longlife.engine.requests.validation import is_valid_range
from longlife.gateway.entry.displays import KINDS_BY_DISPLAY, MELO_CB
from longlife.gateway.entry.interface import Port
from longlife.gateway.entry.requests import Refusal
from longlife.protocol.fix import tags
from longlife.protocol.ouch.codec import UNKNOWN_OPTION, Fields, appendage
from longlife.protocol.ouch.versions import IMMEDIATE, MARKET_HOURS, OUCH42, PRICE_UNIT, SYSTEM_HOURS, Version
from longlife.protocol.vocabulary import PEG, TIME_IN_FORCE, TYPE, fix_fields

_DAY_S: Final = 86_400
_CAPACITIES: Final = {"A": Capacity.AGENCY, "R": Capacity.RISKLESS, "P": Capacity.PRINCIPAL}
_TIMES_42: Final = {IMMEDIATE: TimeInForce.IOC, MARKET_HOURS: TimeInForce.MDAY, SYSTEM_HOURS: TimeInForce.SDAY}
_TIMES_50: Final = {"0": TimeInForce.MDAY, "3": TimeInForce.IOC, "5": TimeInForce.SDAY, "6": TimeInForce.SHEX}
_PEGS_50: Final = {"R": Peg.PRIMARY, "P": Peg.MARKET, "M": Peg.MIDPOINT, "m": Peg.MIDPOINT}
# Options that are refused unless they have one of these values, which ask for nothing.
_NOT_OFFERED: Final[dict[str, tuple[str, list[object]]]] = {
    "route": ("NO_ROUTING", ["", "INET"]),
    "discretion_price_type": ("BAD_PEG", ["", "L"]),
    "discretion_peg_offset": ("BAD_PEG", [0]),
    "aiq_strategy": ("UNSUPPORTED", ["", "*"]),
    "aiq_group_id": ("UNSUPPORTED", [""]),
}
_NOT_ECHOED: Final = ("secondary_order_id", "bbo_weight", "display_quantity", "display_price")
_IN_REPLACED: Final = "firm min_quantity max_floor price_type post_only expire_time trade_now handle_inst id_index"


def _choice(fields: Fields, name: str, choices: str, code: str) -> str:
    """A blank is allowed, and is "", if the choices have a space."""
    value: str = fields.get(name, "")
    if (value or " ") not in choices:
        listed = ", ".join(choices.strip())
        raise Refusal(code, f"{name} {value or ' '!a} is not offered; use {listed}")
    return value


@final
class Terms:
    """Raises Refusal."""

    def __init__(
        self, version: Version, port: Port, fields: Fields, options: Fields, at_market: bool, rulebook: Rulebook
    ) -> None:
        self._rulebook = rulebook
        self.kind = Kind.PRICE_TO_COMPLY
        self.time_in_force = TimeInForce.MDAY
        self.seconds_to_live: i64 = 0
        self.discretion_price: i64 = 0
        self.min_quantity: i64 = 0
        self.is_for_halt_cross = False
        self._attributes = attributes = Attributes()
        check_firm(port, fields)
        self.capacity = _CAPACITIES.get(fields["capacity"], Capacity.PRINCIPAL)  # a retail order cannot be "other"
        attributes.iso = _choice(fields, "iso", "YN", "BAD_ISO") == "Y"
        self.min_quantity = attributes.min_quantity = fields.get("min_quantity", 0)
        is_managed = False
        if version.number == OUCH42:
            self._read_42(fields)
        else:
            is_managed = self._read_50(fields, options)
        self._read_cross(fields, at_market, version.number != OUCH42)
        is_managed = is_managed or self.kind is Kind.MELO
        self.pricing = Pricing.MANAGED if is_managed else Pricing(port.setup.static_pricing)
        self.never_slides = self.kind is Kind.POST_ONLY and port.setup.post_only == "cancel"
        self.needs_price = version.number == OUCH42 or (attributes.peg is Peg.NONE and self.kind is not Kind.MELO)
        customer = "" if fields.get("customer") == "\0" else _choice(fields, "customer", "RNL ", "UNSUPPORTED")
        self.retail = customer != "N" if customer else port.retail
        self.demands_elo = customer == "L"
        self.defaults_to_elo = port.elo and self.retail
        is_timed = self.time_in_force is TimeInForce.SHEX
        self._is_plain = attributes.state() == NO_ATTRIBUTES.state() and not is_timed and not self.discretion_price
        self.has_sizes = any([attributes.min_quantity, attributes.display_size, attributes.display_range])
        self.memo = self._as_fix(fields["capacity"])
        self.elo_memo = self.memo + b"%d=Y\x01" % tags.EXTENDED_LIFE_PRIORITY

        # An Accepted or a Replaced has these on either side of its order reference, and then its options.
        display: str = fields["display"]
        shown = ("Y" if display == "P" else display).encode()  # no reply has a P
        capacity: str = fields["capacity"] if fields["capacity"] in _CAPACITIES else "O"
        self.before_reference = b""
        self.after_reference = b""
        if version.number == OUCH42:
            seconds: int = min(fields["time_in_force"], SYSTEM_HOURS)
            minimum: int = self.min_quantity
            self.before_reference = seconds.to_bytes(4, "big") + port.member.mpid.encode().ljust(4) + shown
            self.after_reference = (capacity + fields["iso"]).encode() + minimum.to_bytes(4, "big")
        else:
            self.before_reference = fields["time_in_force"].encode() + shown
            self.after_reference = (capacity + fields["iso"]).encode()
        self.after_reference += fields["cross"].encode()
        echoed = {name: value for name, value in options.items() if name not in _NOT_ECHOED}
        kept = {name: value for name, value in echoed.items() if name in _IN_REPLACED.split()}
        self.accepted_options = appendage(echoed | {"bbo_weight": ""})
        self.replaced_options = appendage(kept | {"bbo_weight": ""})

    def check_sizes(self, lot: i64) -> None:
        """Apart from the rest, as the round lot is the symbol's."""
        if self.min_quantity % lot or self.min_quantity > MAX_SHARES:
            raise Refusal("BAD_MIN_QUANTITY", f"the minimum quantity must be a multiple of {lot}, within the quantity")
        if self._attributes.display_size and not lot <= self._attributes.display_size <= MAX_SHARES:
            raise Refusal("BAD_MAX_FLOOR", f"MaxFloor must be from {lot} to 999,999 shares")
        if not is_valid_range(self._attributes, lot):
            raise Refusal("BAD_MAX_FLOOR", f"RandomReserves must be a multiple of {lot}, and less than MaxFloor")

    def _read_42(self, fields: Fields) -> None:
        with_trade_now = "mn" if self._rulebook.trade_now_takes_any_lock else ""
        sent = _choice(fields, "display", "".join(KINDS_BY_DISPLAY) + with_trade_now, "BAD_DISPLAY")
        display = sent.upper()
        self._attributes.trade_now = sent != display
        self.kind = KINDS_BY_DISPLAY[display]
        self._attributes.peg = Peg.MIDPOINT if display == "M" else Peg.NONE
        self._attributes.attributed = display in "AL"
        seconds: int = min(fields["time_in_force"], SYSTEM_HOURS)
        self.time_in_force = _TIMES_42.get(seconds, TimeInForce.SHEX)
        self.seconds_to_live = seconds

    def _read_50(self, fields: Fields, options: Fields) -> bool:
        """True if the order uses something that only a managed order can have."""
        _check_offered(options)
        attributes = self._attributes
        display = _choice(fields, "display", "YNA", "BAD_DISPLAY")
        self.kind = KINDS_BY_DISPLAY[display]
        attributes.attributed = display == "A"
        self.time_in_force = _TIMES_50[_choice(fields, "time_in_force", "".join(_TIMES_50), "UNSUPPORTED")]
        seconds: int = options.get("expire_time", 0)
        if (self.time_in_force is TimeInForce.SHEX) != (seconds > 0) or seconds >= _DAY_S:
            raise Refusal(
                "BAD_EXPIRE_TIME", "time in force 6 goes with an ExpireTime of 1 to 86399; send both or neither"
            )
        self.seconds_to_live = seconds
        price_type = _choice(options, "price_type", "LRPMmQ ", "BAD_PEG")
        attributes.peg = _PEGS_50.get(price_type, Peg.NONE)
        attributes.peg_offset = options.get("peg_offset", 0) * PRICE_UNIT
        attributes.display_size = options.get("max_floor", 0)
        attributes.display_range = options.get("random_reserves", 0)
        if attributes.display_range and not self._rulebook.corrections.reserve_sizes_may_be_random:
            raise Refusal("BAD_MAX_FLOOR", "the option random_reserves is not offered; leave it out")
        attributes.trade_now = _choice(options, "trade_now", "YN ", "UNSUPPORTED") == "Y"
        if options.get("discretion_price", 0) * PRICE_UNIT > MAX_PRICE:
            raise Refusal("BAD_PRICE", "DiscretionPrice must be at most 199999.99")
        self.discretion_price = options.get("discretion_price", 0) * PRICE_UNIT
        if self.discretion_price and price_type not in "L":
            raise Refusal("BAD_PEG", "a pegged order cannot have a DiscretionPrice, which is a fixed price")
        self._read_type_options(options, price_type, display)
        return price_type not in ("", "L", "m") or attributes.display_size != 0 or self.discretion_price != 0

    def _read_type_options(self, options: Fields, price_type: str, display: str) -> None:
        attributes = self._attributes
        post_only = _choice(options, "post_only", "PN ", "UNSUPPORTED") == "P"
        handling = _choice(
            options, "handle_inst", "IB " if self._rulebook.melos_may_meet_the_book else "I ", "BAD_CROSS"
        )
        attributes.meets_the_book = handling == MELO_CB
        if handling == "I":
            if post_only or price_type not in "L":
                raise Refusal("BAD_CROSS", "an imbalance-only order cannot be Post-Only or pegged")
            self.kind = Kind.IMBALANCE_ONLY
        elif price_type == "Q":
            if post_only or display == "N":
                raise Refusal("BAD_PEG", "a Market Maker Peg is displayed and not Post-Only")
            self.kind = Kind.MARKET_MAKER_PEG
            attributes.attributed = True
            attributes.peg = Peg.PRIMARY if attributes.peg_offset else Peg.NONE
        elif post_only and attributes.peg is Peg.MIDPOINT:
            self.kind = Kind.MIDPOINT_POST_ONLY
            attributes.peg = Peg.NONE  # the type itself says so
        elif post_only:
            if display == "N":
                raise Refusal("BAD_DISPLAY", "a Post-Only order is displayed, unless it is pegged to the midpoint")
            self.kind = Kind.POST_ONLY

    def _read_cross(self, fields: Fields, at_market: bool, has_market_orders: bool) -> None:
        attributes = self._attributes
        crosses = "NOCHES" if self._rulebook.corrections.supplemental_orders_are_taken else "NOCHE"
        cross = _choice(fields, "cross", crosses, "BAD_CROSS")
        is_ordinary = self.kind in (Kind.PRICE_TO_COMPLY, Kind.PRICE_TO_DISPLAY, Kind.NON_DISPLAYED)
        if attributes.meets_the_book and cross != "E":
            raise Refusal("BAD_CROSS", "an M-ELO+CB, HandleInst B, needs cross type E")
        if cross == "E":
            if not is_ordinary or attributes.attributed or attributes.peg in (Peg.PRIMARY, Peg.MARKET):
                raise Refusal(
                    "BAD_DISPLAY", "an M-ELO, cross type E, is never attributed, Post-Only or otherwise pegged"
                )
            self.kind = Kind.MELO
            attributes.peg = Peg.NONE
        elif cross == "S":
            if not is_ordinary or attributes.attributed or attributes.peg is not Peg.NONE:
                raise Refusal(
                    "BAD_DISPLAY", "a Supplemental Order, cross type S, is never attributed, Post-Only or pegged"
                )
            if self.time_in_force is TimeInForce.IOC:
                raise Refusal("BAD_CROSS", "a Supplemental Order, cross type S, cannot be IOC")
            self.kind = Kind.SUPPLEMENTAL
        elif at_market and attributes.peg is Peg.NONE:
            if not is_ordinary or (cross == "N" and not has_market_orders):
                raise Refusal("BAD_PRICE", "this order needs a limit; the market price is for a cross")
            self.kind = Kind.MARKET
            attributes.attributed = False
        if cross == "H":
            if self.kind is not Kind.MARKET:
                raise Refusal("BAD_CROSS", "an order for the Halt Cross must have the market price")
            self.is_for_halt_cross = True
            self.time_in_force = TimeInForce.IOC
        elif cross == "C":
            self.time_in_force = TimeInForce.ON_CLOSE
        elif cross == "O":
            if self.time_in_force is TimeInForce.IOC or self.kind in (Kind.MARKET, Kind.IMBALANCE_ONLY):
                self.time_in_force = TimeInForce.ON_OPEN
            else:
                attributes.joins_opening_cross = True
        elif self.kind is Kind.IMBALANCE_ONLY:
            raise Refusal("BAD_CROSS", "an imbalance-only order needs cross type O or C")

    def attributes(self) -> Attributes:
        """The engine may change an order's attributes, so each order gets its own."""
        return NO_ATTRIBUTES if self._is_plain else self._attributes.copy()

    def _as_fix(self, capacity: str) -> bytes:
        attributes = self._attributes
        words = [TYPE.word(self.kind.value), PEG.word(attributes.peg.value)]
        terms = fix_fields([*words, TIME_IN_FORCE.word(self.time_in_force.value)])
        instructions = terms.get(tags.EXEC_INST, "").split() + ["f"] * attributes.iso + ["B"] * attributes.trade_now
        terms[tags.EXEC_INST] = " ".join(instructions)
        terms[tags.ORDER_CAPACITY] = capacity if capacity in _CAPACITIES else ""
        terms[tags.MIN_QTY] = str(attributes.min_quantity) if attributes.min_quantity else ""
        terms[tags.MAX_FLOOR] = str(attributes.display_size) if attributes.display_size else ""
        terms[tags.DISPLAY_RANGE] = str(attributes.display_range) if attributes.display_range else ""
        terms[tags.PEG_DIFFERENCE] = format_price(attributes.peg_offset) if attributes.peg_offset else ""
        if attributes.joins_opening_cross:
            terms[tags.CROSS_TYPE] = "O"
        if self.kind is Kind.POST_ONLY and attributes.attributed:
            terms[tags.DISPLAY_INST] = "L"
        if attributes.meets_the_book:
            terms[tags.DISPLAY_INST] = MELO_CB
        return "".join([f"{tag}={value}\x01" for tag, value in terms.items() if value]).encode()


def check_firm(port: Port, fields: Fields) -> None:
    firm: str = fields.get("firm", "")
    if firm and firm != port.member.mpid:
        raise Refusal("BAD_FIRM", f"this port is {port.member.mpid}'s, not {firm!a}; send that firm or none")


def _check_offered(options: Fields) -> None:
    for name, value in options.items():
        if name.startswith(UNKNOWN_OPTION):
            raise Refusal("UNSUPPORTED", f"OUCH 5.0 has no option {name.removeprefix(UNKNOWN_OPTION)}; leave it out")
        if name in _NOT_OFFERED and value not in _NOT_OFFERED[name][1]:
            raise Refusal(_NOT_OFFERED[name][0], f"the option {name} is not offered; leave it out")
