"""Writes the samples. All are made up, and come out the same each time.

python examples/samples/make.py [FOLDER]
"""

import sys
from pathlib import Path

import made_up_market as market
import made_up_sessions as sessions

LOBSTER = "ZVZZT_2017-07-10_{}_10.csv"


def main():
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
    events = market.events()
    messages, books = market.as_lobster([event for event in events if event.symbol == "ZVZZT"])
    samples = {
        "session.log": sessions.as_log(sessions.SESSION),
        "session.pcap": sessions.as_pcap(sessions.SESSION),
        "missed-fill.log": sessions.as_log(sessions.MISSED_FILL),
        LOBSTER.format("message"): messages,
        LOBSTER.format("orderbook"): books,
        "market.itch": market.as_itch(events),
        "market.mbo.csv": market.as_databento(events),
    }
    for name, content in samples.items():
        (folder / name).write_bytes(content)


if __name__ == "__main__":
    main()
