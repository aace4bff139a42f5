"""Seeded whole days, with crosses, halts and restarts, crowded with orders that lock, slide and follow each other."""

from random import Random

from longlife.engine.model.settings import SymbolSettings
from tests.engine.audit import Audit
from tests.engine.harness import Venue
from tests.engine.stops_audit import StopsAudit, stop_command
from tests.engine.streams import CornerStream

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


def run_day(seed, kind=CornerStream, restarts=True, **settings):
    """Raises the first fault that the audits find. With circuit breakers on, it has every kind of stop.

    Returns what each step gave, and the kinds of stop that it met.
    """
    stream = kind(Random(seed), crosses=True)
    symbols = (SymbolSettings("ZVZZT", stream.ladder[1]),)
    venue = Venue("08:00", schedule="nasdaq", symbols=symbols, **settings)
    audit = Audit(venue)
    stops_audit = StopsAudit(venue)
    outcomes = []

    def step(command, arguments, keywords):
        audit.swept &= command != "quote"
        outcome = getattr(venue, command)(*arguments, **keywords)
        audit.after_step(outcome)
        stops_audit.after_step(outcome, command, arguments)
        outcomes.append((outcome.code, outcome.reports, outcome.feed, venue.engine.next_timer_ns()))

    step("quote", stream.quote(), {})
    for stop, steps in DAY:
        step("go_to", (stop,), {})
        for _ in range(steps):
            command = next_command(stream, venue)
            step(*(("wait", (0,), {}) if command[0] == "restart" and not restarts else command))
    return outcomes, stops_audit.seen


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
        return "run", (venue.engine.bust, venue.engine.market.last_match_id), {}
    return stream.command(venue)
