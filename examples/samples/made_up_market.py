"""Five seeded minutes in two of Nasdaq's test symbols, as LOBSTER, ITCH 5.0 and Databento's MBO."""

import random
import struct
from collections import Counter
from datetime import UTC, datetime
from typing import NamedTuple

MIDDLES = {"ZVZZT": 1000, "ZWZZT": 2500}  # in cents
OPEN_MS, MIDNIGHT_S = 34_200_000, 1_499_659_200  # 09:30, on 10 July 2017 in New York
ADD, DELETE, EXECUTE = 1, 3, 4  # as LOBSTER numbers them
DEPTH = 10


class Event(NamedTuple):
    ms: int
    kind: int
    symbol: str
    order: int
    is_buy: bool
    cents: int
    shares: int


def events():
    """Orders rest within three cents of the middle, and trade by price and then time."""
    chance, resting, made = random.Random(1), [], []
    for number, ms in enumerate(range(OPEN_MS, OPEN_MS + 300_000, 500), 1):
        symbol, is_buy, draw = chance.choice(list(MIDDLES)), chance.random() < 0.5, chance.random()
        side = [order for order in resting if (order.symbol, order.is_buy) == (symbol, is_buy)]
        if draw < 0.5 or len(side) < 8:
            cents = MIDDLES[symbol] + chance.choice([1, 1, 1, 2, 3]) * (-1 if is_buy else 1)
            resting.append(Event(ms, ADD, symbol, number, is_buy, cents, chance.choice([100, 100, 200, 300])))
            made.append(resting[-1])
        else:
            first = min(side, key=lambda order: abs(order.cents - MIDDLES[order.symbol]))
            kind, order = (EXECUTE, first) if draw < 0.7 else (DELETE, chance.choice(side))
            resting.remove(order)
            made.append(order._replace(ms=ms, kind=kind))
    return made


def as_lobster(events):
    """The message file and the order book file."""
    messages, books, sides = [], [], (Counter(), Counter())
    for ms, kind, _, order, is_buy, cents, shares in events:
        messages.append(f"{ms / 1000:.3f},{kind},{order},{shares},{cents * 100},{1 if is_buy else -1}\n")
        sides[is_buy][cents * 100] += shares if kind == ADD else -shares
        asks = sorted((+sides[False]).items()) + [(9_999_999_999, 0)] * DEPTH
        bids = sorted((+sides[True]).items(), reverse=True) + [(-9_999_999_999, 0)] * DEPTH
        books.append(",".join(str(cell) for level in range(DEPTH) for cell in (*asks[level], *bids[level])) + "\n")
    return "".join(messages).encode(), "".join(books).encode()


def as_itch(events):
    def message(letter, locate, ms, body):
        data = letter + struct.pack(">HH", locate, 0) + (ms * 10**6).to_bytes(6, "big") + body
        return struct.pack(">H", len(data)) + data

    parts = [message(b"S", 0, OPEN_MS, b"O"), message(b"S", 0, OPEN_MS, b"Q")]
    for match, (ms, kind, symbol, order, is_buy, cents, shares) in enumerate(events, 1):
        terms = (order, b"B" if is_buy else b"S", shares, symbol.encode().ljust(8), cents * 100)
        letter, body = {
            ADD: (b"A", struct.pack(">QcI8sI", *terms)),
            DELETE: (b"D", struct.pack(">Q", order)),
            EXECUTE: (b"E", struct.pack(">QIQ", order, shares, match)),
        }[kind]
        parts.append(message(letter, list(MIDDLES).index(symbol) + 1, ms, body))
    return b"".join(parts)


def as_databento(events):
    """Of the first 100 events, since its rows are long."""
    rows = ["ts_recv,ts_event,rtype,publisher_id,instrument_id,action,side,price,size,channel_id,order_id,flags"]
    rows[0] += ",ts_in_delta,sequence,symbol"
    for sequence, (ms, kind, symbol, order, is_buy, cents, shares) in enumerate(events[:100], 1):
        time = f"{datetime.fromtimestamp(MIDNIGHT_S + ms / 1000, UTC):%Y-%m-%dT%H:%M:%S.%f}000Z"
        start = f"{time},{time},160,2,{list(MIDDLES).index(symbol) + 1}"
        for action in {ADD: "A", DELETE: "C", EXECUTE: "TFC"}[kind]:
            side = "B" if is_buy != (action == "T") else "A"  # a trade has the taker's side
            order_id, flags = 0 if action == "T" else order, 128 if action in "AC" else 0
            rows.append(
                f"{start},{action},{side},{cents / 100:.9f},{shares},0,{order_id},{flags},0,{sequence},{symbol}"
            )
    return "".join(f"{row}\n" for row in rows).encode()
