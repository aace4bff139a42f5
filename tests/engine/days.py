"""Seeded whole days, with crosses, halts and restarts, crowded with orders that lock, slide and follow each other."""

from random import Random

from longlife.engine.model.settings import SymbolSettings
from tests.engine.audit import Audit
from tests.engine.harness import Venue
from tests.engine.stops_audit import stop_command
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


def run_day(seed, kind=CornerStream, **settings):
    """Raises the first fault that the audits find. Returns counts of today's orders that it met."""
    stream = kind(Random(seed), crosses=True)
    symbols = (SymbolSettings("ZVZZT", stream.ladder[1], mean_close=stream.mean_close),)
    venue = Venue("08:00", schedule="nasdaq", symbols=symbols, **settings)
    audit, rulebook_audit = Audit(venue), RulebookAudit(venue)
    audit.after_step(venue.quote(*stream.quote()))
    for stop, steps in stream.stops or DAY:
        audit.after_step(venue.go_to(stop))
        for _ in range(steps):
            command, arguments, keywords = next_command(stream, venue)
            audit.swept &= command != "quote"
            outcome = getattr(venue, command)(*arguments, **keywords)
            audit.after_step(outcome)
            rulebook_audit.after_step(outcome)
    return rulebook_audit.seen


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
