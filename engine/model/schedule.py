"""The calendar: trading days, their hours and the review periods, all in Eastern time."""

from bisect import bisect_right
from datetime import date, datetime, timedelta
from functools import cache
from importlib import import_module
from typing import Final, final
from zoneinfo import ZoneInfo

from mypy_extensions import i64

from longlife.engine.model.rulebook import FILED_RULES, Cutoffs, Rulebook
from longlife.engine.model.terms import SECOND_NS, Phase

EASTERN: Final = ZoneInfo("America/New_York")
MINUTE_NS: Final = 60 * SECOND_NS
_HOUR_NS: Final = 60 * MINUTE_NS
_EARLY_IMBALANCE_INTERVAL_NS: Final = 10 * SECOND_NS
_ONE_DAY: Final = timedelta(days=1)


def date_at(time_ns: int) -> date:
    return datetime.fromtimestamp(time_ns // SECOND_NS, EASTERN).date()


def time_on(day: date, hour: int, minute: int = 0) -> int:
    return int(datetime(day.year, day.month, day.day, hour, minute, tzinfo=EASTERN).timestamp()) * SECOND_NS


@final
class TimeOfDay:
    """Eastern time differs from UTC by whole hours and changes on the hour, so one look-up serves an hour."""

    def __init__(self) -> None:
        self.date = ""  # YYMMDD, at the latest time asked about
        self._hour_start_ns: i64 = 0
        self._hour_end_ns: i64 = 0
        self._midnight_ns: i64 = 0

    def at(self, now_ns: i64) -> i64:
        """Nanoseconds since midnight."""
        if now_ns < self._hour_start_ns or now_ns >= self._hour_end_ns:
            self._hour_start_ns = now_ns - now_ns % _HOUR_NS
            self._hour_end_ns = self._hour_start_ns + _HOUR_NS
            seconds: int = now_ns // SECOND_NS
            local = datetime.fromtimestamp(seconds, EASTERN)
            self._midnight_ns = self._hour_start_ns - local.hour * _HOUR_NS
            self.date = local.strftime("%y%m%d")
        return now_ns - self._midnight_ns


def format_time(time_ns: int) -> str:
    """ISO 8601, with only as many decimals as the time has."""
    seconds, nanoseconds = divmod(time_ns, SECOND_NS)
    text = datetime.fromtimestamp(seconds, EASTERN).isoformat()
    decimals = f".{nanoseconds:09d}".removesuffix("000").removesuffix("000") if nanoseconds else ""
    return text[:19] + decimals + text[19:]


@cache
def _listed_days(year: int, category: str) -> frozenset[date]:
    # Imported only here: it takes longer to load than the rest of the engine, and most runs never need it.
    calendar = import_module("holidays.financial.ny_stock_exchange")
    return frozenset(calendar.NewYorkStockExchange(years=year, categories=(category,)))


def is_trading_day(day: date) -> bool:
    return day.weekday() < 5 and day not in _listed_days(day.year, "public")


def trading_day_from(day: date) -> date:
    while not is_trading_day(day):
        day += _ONE_DAY
    return day


@final
class Deadlines:
    """The rulebook's cut-offs for one cross, as times."""

    def __init__(self, cross_ns: i64, cutoffs: Cutoffs) -> None:
        self.cross_ns = cross_ns
        self.changes_ns: i64 = cross_ns - cutoffs.changes * SECOND_NS
        self.market_orders_ns: i64 = cross_ns - cutoffs.market_orders * SECOND_NS
        self.limit_orders_ns: i64 = cross_ns - cutoffs.limit_orders * SECOND_NS

    def events(self, interval_ns: int) -> list[int]:
        """The imbalance messages, and then the cross."""
        early = range(self.changes_ns, self.market_orders_ns, _EARLY_IMBALANCE_INTERVAL_NS)
        return [*early, *range(self.market_orders_ns, self.cross_ns + 1, interval_ns)]


@final
class Day:
    """One trading day's times. An early close moves the afternoon's three hours forward."""

    def __init__(self, day: date, rulebook: Rulebook = FILED_RULES) -> None:
        self.date = day
        self.closes_early = day in _listed_days(day.year, "half_day")
        self.system_open_ns: i64 = time_on(day, 4)
        self.open_ns: i64 = time_on(day, 9, 30)
        self.close_ns: i64 = time_on(day, 13 if self.closes_early else 16)
        self.system_close_ns: i64 = time_on(day, 17 if self.closes_early else 20)
        self.opening = Deadlines(self.open_ns, rulebook.opening_cutoffs)
        self.closing = Deadlines(self.close_ns, rulebook.closing_cutoffs)
        self.open_cutoff_ns: i64 = self.opening.market_orders_ns  # a Market Hours order is early until then
        self.close_cutoff_ns: i64 = self.closing.changes_ns
        # Rule 4613(a)(2): market makers must quote tighter between these two.
        self.tight_quotes_from_ns: i64 = self.open_ns + 15 * MINUTE_NS
        self.tight_quotes_until_ns: i64 = self.close_ns - 25 * MINUTE_NS
        self.events: list[int] = [
            self.system_open_ns,
            *self.opening.events(rulebook.imbalance_interval_ns),
            self.tight_quotes_from_ns,
            self.tight_quotes_until_ns,
            *self.closing.events(rulebook.imbalance_interval_ns),
            self.system_close_ns,
        ]

    def phase_at(self, time_ns: i64) -> Phase:
        if time_ns < self.system_open_ns or time_ns >= self.system_close_ns:
            return Phase.CLOSED
        if time_ns < self.open_ns:
            return Phase.PRE_MARKET
        return Phase.MARKET if time_ns < self.close_ns else Phase.POST_MARKET

    def event_after(self, time_ns: int) -> int:
        return self.events[bisect_right(self.events, time_ns)]


def day_at(time_ns: int, rulebook: Rulebook = FILED_RULES) -> Day:
    """The trading day in progress, or else the next one."""
    day = Day(trading_day_from(date_at(time_ns)), rulebook)
    return day if time_ns < day.system_close_ns else Day(trading_day_from(day.date + _ONE_DAY), rulebook)


def period_at(time_ns: int, period: str) -> tuple[int, int]:
    """The start and end of the calendar month or quarter."""
    months = 1 if period == "month" else 3
    today = date_at(time_ns)
    first = (today.year * 12 + today.month - 1) // months * months
    return _month_start(first), _month_start(first + months)


def _month_start(months_since_year_zero: int) -> int:
    year, month = divmod(months_since_year_zero, 12)
    return time_on(date(year, month + 1, 1), 0)


def after_business_days(midnight_ns: int, days: int) -> int:
    """The midnight that ends that many trading days."""
    day = date_at(midnight_ns)
    for _ in range(days):
        day = trading_day_from(day) + _ONE_DAY
    return time_on(day, 0)
