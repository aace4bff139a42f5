"""Writes the engine's public events as ITCH, into the feed's stream."""

import re
from collections.abc import Callable
from typing import Final, final

from mypy_extensions import i64

from longlife.engine.model.events import FeedEvents
from longlife.engine.model.listing import Listing
from longlife.engine.model.schedule import TimeOfDay
from longlife.gateway.core.house import HOUSE_MPIDS
from longlife.gateway.journal.batch import Batch
from longlife.gateway.journal.format import FEED_STREAM
from longlife.gateway.journal.stream import NOBODY, Stream
from longlife.protocol.itch import ItchWriter, padded

_NAME_DIGITS: Final = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ"
NAME_OFFSETS: Final = 36**4
_LOOKS_SHORTENED: Final = re.compile(r"_[0-9]+\Z")  # left as it is, such a name could be a longer one's too


def feed_name(listing: Listing) -> str:
    """ITCH has eight characters for a symbol. A longer one is cut, and ends in its locate to keep it apart."""
    if len(listing.name) <= 8 and not _LOOKS_SHORTENED.search(listing.name):
        return listing.name
    ending = f"_{listing.locate}"
    return listing.name[: 8 - len(ending)] + ending


@final
class ItchEvents(FeedEvents):
    """Collects the messages in `writer`. The callbacks hear of a new feed session and of a new Eastern date."""

    def __init__(self, on_session: Callable[[], None], on_new_date: Callable[[], None]) -> None:
        self.writer = ItchWriter()
        self.shows_elo = True
        self.date = ""  # YYMMDD
        self._on_session = on_session
        self._on_new_date = on_new_date
        self._stocks: list[bytes] = []  # by locate
        self._time_of_day = TimeOfDay()

    def _stock(self, listing: Listing) -> bytes:
        stocks = self._stocks
        while len(stocks) <= listing.locate:
            stocks.append(b"")
        if not len(stocks[listing.locate]):
            stocks[listing.locate] = padded(feed_name(listing), 8)
        return stocks[listing.locate]

    def time_changed(self, now_ns: i64) -> None:
        self.writer.time_of_day_ns = self._time_of_day.at(now_ns)
        if self._time_of_day.date is not self.date:
            previous, self.date = self.date, self._time_of_day.date
            if previous and previous != self.date:
                self._on_new_date()

    def session_started(self) -> None:
        self._on_session()

    def system_event(self, code: str) -> None:
        self.writer.system_event(code.encode())

    def directory(self, listing: Listing) -> None:
        tier = b"%d" % listing.tier if listing.luld_available else b" "
        self.writer.directory(listing.locate, self._stock(listing), listing.round_lot, tier)

    def trading_action(self, listing: Listing, state: str, reason: str) -> None:
        self.writer.trading_action(listing.locate, self._stock(listing), state.encode(), padded(reason, 4))

    def short_sale_test(self, listing: Listing, action: str) -> None:
        self.writer.short_sale_test(listing.locate, self._stock(listing), action.encode())

    def collars(self, listing: Listing, reference: i64, upper: i64, lower: i64, extensions: i64) -> None:
        self.writer.collars(listing.locate, self._stock(listing), reference, upper, lower, extensions)

    def breaker_levels(self, levels: list[int]) -> None:
        self.writer.breaker_levels(levels)

    def breaker_tripped(self, level: i64) -> None:
        self.writer.breaker_tripped(level)

    def participant(self, listing: Listing, mpid: str, is_market_maker: bool, state: str) -> None:
        if mpid not in HOUSE_MPIDS:
            stock = self._stock(listing)
            self.writer.participant(listing.locate, padded(mpid, 4), stock, is_market_maker, state.encode())

    def added(self, listing: Listing, ref: i64, is_buy: bool, shares: i64, price: i64, elo: bool, mpid: str) -> None:
        name = padded(mpid, 4) if mpid else b""
        self.writer.add(listing.locate, ref, is_buy, shares, self._stock(listing), price, elo and self.shows_elo, name)

    def executed(self, listing: Listing, ref: i64, shares: i64, match_id: i64) -> None:
        self.writer.executed(listing.locate, ref, shares, match_id)

    def executed_at(self, listing: Listing, ref: i64, shares: i64, match_id: i64, price: i64, printable: bool) -> None:
        self.writer.executed_at(listing.locate, ref, shares, match_id, printable, price)

    def reduced(self, listing: Listing, ref: i64, shares_removed: i64) -> None:
        self.writer.reduced(listing.locate, ref, shares_removed)

    def deleted(self, listing: Listing, ref: i64) -> None:
        self.writer.deleted(listing.locate, ref)

    def replaced(self, listing: Listing, old_ref: i64, new_ref: i64, shares: i64, price: i64, elo: bool) -> None:
        self.writer.replaced(listing.locate, old_ref, new_ref, shares, price, elo and self.shows_elo)

    def hidden_trade(self, listing: Listing, shares: i64, price: i64, match_id: i64) -> None:
        self.writer.hidden_trade(listing.locate, shares, self._stock(listing), price, match_id)

    def cross_trade(self, listing: Listing, shares: i64, price: i64, match_id: i64, cross_type: str) -> None:
        self.writer.cross_trade(listing.locate, shares, self._stock(listing), price, match_id, cross_type.encode())

    def imbalance(
        self,
        listing: Listing,
        paired: i64,
        imbalance: i64,
        direction: str,
        far_price: i64,
        near_price: i64,
        reference_price: i64,
        cross_type: str,
        variation: str,
    ) -> None:
        prices: list[int] = [far_price, near_price, reference_price]
        codes = cross_type.encode() + padded(variation, 1)
        self.writer.imbalance(
            listing.locate, paired, imbalance, direction.encode(), self._stock(listing), prices, codes
        )

    def broken(self, listing: Listing, match_id: i64) -> None:
        self.writer.broken(listing.locate, match_id)


@final
class Feed:
    """The current feed session. It outlives a reset, so that no two sessions share a name."""

    def __init__(self, batch: Batch, on_new_date: Callable[[], None]) -> None:
        self.stream = Stream(FEED_STREAM, "", NOBODY)
        self.sessions_started = 0
        self.name_offset = 0  # drawn once, so that another exchange's sessions have other names; 0 if they must repeat
        self.first_of_this_run: i64 = 1  # in the current session, the first message that no earlier process sent
        self._batch = batch
        self._on_new_date = on_new_date
        self.events = ItchEvents(self._start_session, on_new_date)

    def fresh_events(self) -> ItchEvents:
        """A listener for a new engine, whose locates may mean other symbols."""
        self.flush()
        self.events = ItchEvents(self._start_session, self._on_new_date)
        return self.events

    def flush(self) -> None:
        writer = self.events.writer
        if writer.count:
            first = self.stream.next_sequence
            self._batch.add_output(self.stream, first, first + writer.count, writer.take())

    def _start_session(self) -> None:
        self.flush()
        self.sessions_started += 1
        self.first_of_this_run = 1
        self.stream = Stream(FEED_STREAM, self.events.date + self._name_ending(), self.stream.receiver)

    def _name_ending(self) -> str:
        if not self.name_offset:
            return f"{self.sessions_started % 10_000:04}"
        return _four_digits(self.name_offset + self.sessions_started)

    def unique_name(self) -> str:
        """For an order-entry session that begins in this batch: the date, and then its place in the journal."""
        return self.events.date + _four_digits(self.name_offset + self._batch.position)


def _four_digits(number: int) -> str:
    return "".join([_NAME_DIGITS[number // weight % 36] for weight in (36**3, 36**2, 36, 1)])
