"""TotalView-ITCH 5.0: a fast writer for the messages that we publish, and a table-driven reader for all of them.

Prices on the wire have four decimals. Our one extension: bit 0 of the Tracking Number on A, F and U marks an ELO order.
"""

import struct
from typing import Any, Final, final

from librt.strings import BytesWriter, write_i64_be
from mypy_extensions import i64

from longlife.protocol.binary import write_byte, write_u16, write_u32

ELO_FLAG: Final = 1
_MAX_PRICE: Final[i64] = 2_000_000_000

# Type: (struct format after the header, field names).
LAYOUTS: Final = {
    "S": ("c", "event"),
    "R": (
        "8sccIcc2scccccIc",
        "stock category financial_status round_lot round_lots_only classification sub_type authenticity "
        "short_sale_threshold ipo luld_tier etp leverage inverse",
    ),
    "H": ("8scc4s", "stock state reserved reason"),
    "Y": ("8sc", "stock action"),
    "L": ("4s8sccc", "mpid stock primary mode state"),
    "V": ("QQQ", "level1 level2 level3"),
    "W": ("c", "level"),
    "K": ("8sIcI", "stock release_seconds qualifier price"),
    "J": ("8sIIII", "stock reference_price upper_price lower_price extensions"),
    "h": ("8scc", "stock market action"),
    "A": ("QcI8sI", "ref side shares stock price"),
    "F": ("QcI8sI4s", "ref side shares stock price mpid"),
    "E": ("QIQ", "ref shares match"),
    "C": ("QIQcI", "ref shares match printable price"),
    "X": ("QI", "ref shares"),
    "D": ("Q", "ref"),
    "U": ("QQII", "ref new_ref shares price"),
    "P": ("QcI8sIQ", "ref side shares stock price match"),
    "Q": ("Q8sIQc", "shares stock price match cross_type"),
    "B": ("Q", "match"),
    "I": (
        "QQc8sIIIcc",
        "paired imbalance direction stock far_price near_price reference_price cross_type variation",
    ),
    "N": ("8sc", "stock interest"),
    "O": ("8scIIIQII", "stock eligible min_price max_price near_price near_time lower_price upper_price"),
}
_READERS: Final = {
    ord(letter): (struct.Struct(">xHHHI" + body), names.split()) for letter, (body, names) in LAYOUTS.items()
}
LENGTHS: Final[dict[int, int]] = {code: reader[0].size for code, reader in _READERS.items()}


class ItchError(Exception):
    """Bytes that are not an ITCH 5.0 message."""


def decode(message: bytes) -> dict[str, Any]:
    """One message as a dict: type, locate, tracking, time_ns since midnight, its own fields, and elo on A, F and U."""
    if not message or message[0] not in _READERS:
        raise ItchError(f"{message[:1]!r} is not an ITCH 5.0 message type")
    layout, names = _READERS[message[0]]
    letter = chr(message[0])
    if len(message) != layout.size:
        raise ItchError(f"an ITCH {letter} message has {layout.size} bytes, not {len(message)}")
    locate, tracking, time_high, time_low, *values = layout.unpack(message)
    fields = {"type": letter, "locate": locate, "tracking": tracking, "time_ns": time_high << 32 | time_low}
    for name, value in zip(names, values, strict=True):
        fields[name] = value.decode("latin-1").rstrip(" ") if isinstance(value, bytes) else value
    if letter in "AFU":
        fields["elo"] = bool(tracking & ELO_FLAG)
    return fields


def padded(text: str, width: int) -> bytes:
    return text.encode("ascii").ljust(width)


@final
class ItchWriter:
    """Appends messages to `out`, each as a SoupBinTCP sequenced packet. Prices come in millionths of a dollar."""

    def __init__(self) -> None:
        self.out = BytesWriter()
        self.count: i64 = 0
        self.time_of_day_ns: i64 = 0

    def take(self) -> bytes:
        data = self.out.getvalue()
        self.out.truncate(0)
        self.count = 0
        return data

    def _begin(self, letter: i64, length: i64, locate: i64, tracking: i64) -> BytesWriter:
        out = self.out
        write_u32(out, (length + 1) << 16 | 0x53 << 8 | letter)  # packet length, S, message type
        write_u16(out, locate)
        write_i64_be(out, tracking << 48 | self.time_of_day_ns)
        self.count += 1
        return out

    def _price(self, millionths: i64) -> None:
        """A midpoint below a dollar can have a fifth decimal, which rounds half up."""
        price = (millionths + 50) // 100
        write_u32(self.out, min(price, _MAX_PRICE))

    def system_event(self, code: bytes) -> None:
        self._begin(ord("S"), 12, 0, 0).write(code)

    def directory(self, locate: i64, stock: bytes, round_lot: i64, luld_tier: bytes = b" ") -> None:
        out = self._begin(ord("R"), 39, locate, 0)
        out.write(stock)
        out.write(b"QN")  # Global Select Market, in good standing
        write_u32(out, round_lot)
        out.write(b"NCZ PNN" + luld_tier + b"N\x00\x00\x00\x00N")  # common stock, live, not an exchange-traded product

    def trading_action(self, locate: i64, stock: bytes, state: bytes, reason: bytes) -> None:
        self._begin(ord("H"), 25, locate, 0).write(stock + state + b" " + reason)

    def short_sale_test(self, locate: i64, stock: bytes, action: bytes) -> None:
        self._begin(ord("Y"), 20, locate, 0).write(stock + action)

    def collars(self, locate: i64, stock: bytes, reference: i64, upper: i64, lower: i64, extensions: i64) -> None:
        self._begin(ord("J"), 35, locate, 0).write(stock)
        self._price(reference)
        self._price(upper)
        self._price(lower)
        write_u32(self.out, extensions)

    def breaker_levels(self, levels: list[int]) -> None:
        """These alone have eight decimals on the wire."""
        out = self._begin(ord("V"), 35, 0, 0)
        for level in levels:
            write_i64_be(out, level * 100)

    def breaker_tripped(self, level: i64) -> None:
        write_byte(self._begin(ord("W"), 12, 0, 0), ord("0") + level)

    def participant(self, locate: i64, mpid: bytes, stock: bytes, is_primary: bool, state: bytes) -> None:
        """Its mode under Regulation M is always normal."""
        self._begin(ord("L"), 26, locate, 0).write(mpid + stock + (b"YN" if is_primary else b"NN") + state)

    def add(
        self, locate: i64, ref: i64, buy: bool, shares: i64, stock: bytes, price: i64, elo: bool, mpid: bytes
    ) -> None:
        tracking: i64 = ELO_FLAG if elo else 0
        out = self._begin(ord("F"), 40, locate, tracking) if len(mpid) else self._begin(ord("A"), 36, locate, tracking)
        write_i64_be(out, ref)
        write_byte(out, ord("B") if buy else ord("S"))
        write_u32(out, shares)
        out.write(stock)
        self._price(price)
        out.write(mpid)

    def _execution(self, letter: i64, length: i64, locate: i64, ref: i64, shares: i64, match: i64) -> None:
        out = self._begin(letter, length, locate, 0)
        write_i64_be(out, ref)
        write_u32(out, shares)
        write_i64_be(out, match)

    def executed(self, locate: i64, ref: i64, shares: i64, match: i64) -> None:
        self._execution(ord("E"), 31, locate, ref, shares, match)

    def executed_at(self, locate: i64, ref: i64, shares: i64, match: i64, printable: bool, price: i64) -> None:
        self._execution(ord("C"), 36, locate, ref, shares, match)
        write_byte(self.out, ord("Y") if printable else ord("N"))
        self._price(price)

    def reduced(self, locate: i64, ref: i64, shares_removed: i64) -> None:
        out = self._begin(ord("X"), 23, locate, 0)
        write_i64_be(out, ref)
        write_u32(out, shares_removed)

    def deleted(self, locate: i64, ref: i64) -> None:
        write_i64_be(self._begin(ord("D"), 19, locate, 0), ref)

    def replaced(self, locate: i64, old_ref: i64, new_ref: i64, shares: i64, price: i64, elo: bool) -> None:
        out = self._begin(ord("U"), 35, locate, ELO_FLAG if elo else 0)
        write_i64_be(out, old_ref)
        write_i64_be(out, new_ref)
        write_u32(out, shares)
        self._price(price)

    def hidden_trade(self, locate: i64, shares: i64, stock: bytes, price: i64, match: i64) -> None:
        """The reference is always 0 and the side always B, so that the print gives nothing away."""
        out = self._begin(ord("P"), 44, locate, 0)
        write_i64_be(out, 0)
        write_byte(out, ord("B"))
        write_u32(out, shares)
        out.write(stock)
        self._price(price)
        write_i64_be(out, match)

    def cross_trade(self, locate: i64, shares: i64, stock: bytes, price: i64, match: i64, cross_type: bytes) -> None:
        out = self._begin(ord("Q"), 40, locate, 0)
        write_i64_be(out, shares)
        out.write(stock)
        self._price(price)
        write_i64_be(out, match)
        out.write(cross_type)

    def broken(self, locate: i64, match: i64) -> None:
        write_i64_be(self._begin(ord("B"), 19, locate, 0), match)

    def imbalance(
        self, locate: i64, paired: i64, imbalance: i64, direction: bytes, stock: bytes, prices: list[int], codes: bytes
    ) -> None:
        """The prices are far, near and reference; the codes are the cross type and the variation."""
        out = self._begin(ord("I"), 50, locate, 0)
        write_i64_be(out, paired)
        write_i64_be(out, imbalance)
        out.write(direction + stock)
        for price in prices:
            self._price(price)
        out.write(codes)
