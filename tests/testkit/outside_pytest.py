"""Runs pytest as a user would, in a folder of its own, whether or not the package is installed."""

import os
import subprocess
import sys

CONTRACT_EXAMPLE = """
def test_retail_order_goes_first(exchange):
    firm, retail = exchange.client("standard"), exchange.client("retail-elo")
    firm.buy("AAPL", 100, "150.00")
    order = retail.buy("AAPL", 100, "150.00")
    firm.sell("AAPL", 100, "150.00")
    assert order.wait_filled().filled == 100
"""


def run_pytest(folder, *arguments, plugins=()):
    """Returns all that it printed."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(("PYTEST_", "LONGLIFE_TEST"))}
    loaded = [f"-p{name}" for name in ("longlife.testkit.plugin", *plugins)]
    return subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "--strict-markers", *loaded, *arguments],
        cwd=folder,
        env={**inherited, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=300,
    ).stdout
