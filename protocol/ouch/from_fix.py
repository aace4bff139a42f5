"""An order's FIX fields as an OUCH Enter Order, for the test kit and the order ticket, which think in FIX."""

from decimal import Decimal, InvalidOperation
from typing import Final

from longlife.protocol.fix import tags
from longlife.protocol.fix.fields import label
from longlife.protocol.ouch.codec import Fields, OuchError
from longlife.protocol.ouch.versions import IMMEDIATE, MARKET_HOURS, MARKET_PRICE, OUCH42, SYSTEM_HOURS, Version

SIDES: Final = {"1": "B", "2": "S", "5": "T", "6": "E"}
# TimeInForce(59): 4.2's, 5.0's, and the cross that it stands for.
_TIMES: Final = {
    "0": (MARKET_HOURS, "0", ""),
    "3": (IMMEDIATE, "3", ""),
    "5": (SYSTEM_HOURS, "5", ""),
    "2": (IMMEDIATE, "3", "O"),
    "7": (IMMEDIATE, "3", "C"),
}
# DisplayInst(9140), which is 4.2's display, as 5.0 says it.
_DISPLAYS_50: Final[dict[str, Fields]] = {
    "Y": {"display": "Y"},
    "A": {"display": "A"},
    "N": {"display": "N"},
    "P": {"display": "Y", "post_only": "P"},
    "L": {"display": "A", "post_only": "P"},
    "M": {"display": "N", "price_type": "M"},
    "W": {"display": "N", "price_type": "M", "post_only": "P"},
    "I": {"display": "Y", "handle_inst": "I"},
    "B": {"display": "N", "price_type": "M", "handle_inst": "B", "cross": "E"},
}


def enter_order(version: Version, fix: dict[int, str], designation: str) -> Fields:
    """All but its id, for a port of that designation. Raises OuchError for a term that the version cannot say."""
    left = {tag: value for tag, value in fix.items() if tag not in (tags.CL_ORD_ID, 21, tags.TRANSACT_TIME)}
    side, time, display = left.pop(tags.SIDE, ""), left.pop(tags.TIME_IN_FORCE, "0"), left.pop(tags.DISPLAY_INST, "Y")
    for tag, value, known in (
        (tags.SIDE, side, list(SIDES)),
        (tags.TIME_IN_FORCE, time, list(_TIMES)),
        (tags.DISPLAY_INST, display, list(_DISPLAYS_50)),
    ):
        if value not in known:
            raise _lacking(version, tag, value)
    instructions = left.pop(tags.EXEC_INST, "").split()
    is_limit = left.pop(tags.ORD_TYPE, "2") == "2" or tags.PRICE in left
    order: Fields = {
        "type": "O",
        "side": SIDES[side],
        "shares": _scaled(left, tags.ORDER_QTY, 1),
        "symbol": left.pop(tags.SYMBOL, ""),
        "price": _scaled(left, tags.PRICE, 10_000) if is_limit else MARKET_PRICE,
        "time_in_force": _TIMES[time][0] if version.number == OUCH42 else _TIMES[time][1],
        "capacity": left.pop(tags.ORDER_CAPACITY, "") or left.pop(tags.RULE80A, "A"),
        "iso": "Y" if _take(instructions, "f") else "N",
        "cross": _TIMES[time][2] or left.pop(tags.CROSS_TYPE, "N"),
    }
    optional: Fields = {"min_quantity": _scaled(left, tags.MIN_QTY, 1), "customer": _customer(left, designation)}
    if display in "YN" and _take(instructions, "M"):
        display = "M"
    if version.number == OUCH42:
        if display == "B":
            raise _lacking(version, tags.DISPLAY_INST, display)
        order["display"] = display
    else:
        order.update(_DISPLAYS_50[display])
        optional["price_type"] = next((letter for letter in "RPQ" if _take(instructions, letter)), "")
        optional["trade_now"] = "Y" if _take(instructions, "B") else ""
        optional["max_floor"] = _scaled(left, tags.MAX_FLOOR, 1)
        optional["random_reserves"] = _scaled(left, tags.DISPLAY_RANGE, 1)
        optional["peg_offset"] = _scaled(left, tags.PEG_DIFFERENCE, 10_000)
        if is_limit and (discretion := _scaled(left, tags.DISCRETION_OFFSET, 10_000)):
            optional["discretion_price"] = order["price"] + discretion
    if instructions:
        raise _lacking(version, tags.EXEC_INST, " ".join(instructions))
    if left:
        raise _lacking(version, min(left), left[min(left)])
    return order | {name: value for name, value in optional.items() if value}


def _take(instructions: list[str], letter: str) -> bool:
    if letter not in instructions:
        return False
    instructions.remove(letter)
    return True


def _customer(left: dict[int, str], designation: str) -> str:
    retail, elo = left.pop(tags.CUSTOMER_TYPE, ""), left.pop(tags.EXTENDED_LIFE_PRIORITY, "")
    if elo == "Y" and retail == "N":
        raise OuchError("On OUCH an ELO order is always retail")
    if elo == "N" and retail != "N" and designation == "retail-elo":
        raise OuchError("On this OUCH port every retail order has ELO; use another port, or send it as not retail")
    return "L" if elo == "Y" else retail


def _scaled(left: dict[int, str], tag: int, scale: int) -> int:
    text = left.pop(tag, "0")
    try:
        number = Decimal(text) * scale
        if abs(number) < 2**63 and number == int(number):
            return int(number)
    except (InvalidOperation, OverflowError):
        pass
    raise OuchError(f"OUCH cannot carry {label(tag)}={text}: it takes whole shares, and prices with four decimals")


def _lacking(version: Version, tag: int, value: str) -> OuchError:
    return OuchError(f"OUCH {version.name} has no such order: these terms need FIX's {label(tag)}={value}")
