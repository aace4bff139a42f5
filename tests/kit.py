"""Fixtures and helpers for tests written with the test kit."""

import atexit
import functools
from decimal import Decimal

import pytest

from longlife.testkit import Exchange


@functools.cache
def _shared():
    launched = Exchange.launch()
    atexit.register(launched.close)
    return launched


@pytest.fixture(name="exchange")
def shared_exchange():
    """The plugin's fixture exists only where the package is installed; tests/testkit/test_plugin.py covers it."""
    _shared().reset()
    return _shared()


def assert_same_books(feed, exchange, symbols=("AAPL",)):
    """Order for order, in queue order. Returns how many there were."""
    total = 0
    for symbol in symbols:
        book = exchange.book(symbol)
        for seen, entries in ((feed.bids(symbol), book["bids"]), (feed.asks(symbol), book["asks"])):
            shown = [(Decimal(e["displayed_price"]), e["shares"], e["elo"]) for e in entries if e["displayed_price"]]
            assert [(order.price, order.shares, order.elo) for order in seen] == shown
            total += len(shown)
    return total
