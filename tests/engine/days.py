"""Seeded whole days, with crosses, halts and restarts, crowded with orders that lock, slide and follow each other."""

from collections import Counter
from random import Random

from longlife.engine.model.settings import SymbolSettings
from tests.engine.audit import Audit
from tests.engine.harness import Venue
from tests.engine.stops_audit import StopsAudit, stop_command
from tests.engine.streams import CornerStream
from tests.engine.today.audit import RulebookAudit

# Each stop, and the number of steps taken there.
DAY = [
    ("09:00", 30),
    ("09:29", 15),
    ("09:30", 90),
    ("12:00", 70),
    ("15:51", 20),
    ("16:00", 25),
    ("2017-07-11 09:20", 10),
    ("2017-07-11 09:30", 20),
]


def run_day(seed, kind=CornerStream, auditor=Audit, has_twin=False, **settings):
    """Raises the first fault that the audits find. Returns counts of what the day exercised.

    With a twin, it alone restarts, and often, and must do just the same.
    """
    stream = kind(Random(seed), crosses=True)
    symbols = (SymbolSettings("ZVZZT", stream.close or stream.ladder[1], mean_close=stream.mean_close),)
    venue, *twins = (Venue("08:00", schedule="nasdaq", symbols=symbols, **settings) for _ in range(1 + has_twin))
    audit, stops_audit, rulebook_audit = auditor(venue), StopsAudit(venue), RulebookAudit(venue)

    def run(command, arguments, keywords):
        audit.swept &= command != "quote"
        outcome = getattr(venue, command)(*arguments, **keywords)
        audit.after_step(outcome)
        stops_audit.after_step(outcome, command, arguments)
        rulebook_audit.after_step(outcome)
        for twin in twins:
            if stream.chance(10):
                twin.restart()
            again = getattr(twin, command)(*arguments, **keywords)
            assert (again.code, again.reports, again.feed) == (outcome.code, outcome.reports, outcome.feed)

    run("quote", stream.quote(), {})
    for stop, steps in stream.stops or DAY:
        run("go_to", (stop,), {})
        for _ in range(steps):
            command, arguments, keywords = next_command(stream, venue)
            if not (has_twin and command == "restart"):
                run(command, arguments, keywords)
    for twin in twins:
        accepted = [name for name, order in venue.orders.items() if order.id]
        assert twin.engine.snapshot() == venue.engine.snapshot()
        assert [twin.view(name) for name in accepted] == [venue.view(name) for name in accepted]
    return audit.seen + Counter(stops_audit.seen) + rulebook_audit.seen


def run_days(count, wanted, run_one):
    """That many, and then more until they have exercised all that is wanted, so that no test leans on one seed."""
    seen = Counter()
    for seed in range(count + 30):
        seen += run_one(seed)
        if seed + 1 >= count and wanted <= seen.keys():
            return
    raise AssertionError(f"no day exercised {wanted - seen.keys()}")


def next_command(stream, venue):
    has_stops = venue.engine.settings.circuit_breakers
    if has_stops and (command := stop_command(stream, venue)):
        return command
    if venue.listing.state.value != "trading":
        if stream.chance(15 if venue.listing.halt is None else 1):
            return "resume", (stream.random.choice([0, 0, 600]),), {}
    elif stream.chance(3):
        return "halt", (), {}
    if stream.chance(2):
        return "restart", (), {}
    if stream.chance(1):
        return "bust", (venue.engine.market.last_match_id,), {}
    return stream.command(venue)
