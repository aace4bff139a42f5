"""What must hold of halts, pauses and circuit breakers, checked from one symbol's feed and reports."""

from longlife.engine.model.prices import format_price
from longlife.engine.model.terms import Kind
from tests.engine.audit import Fault

MINUTE_NS = 60 * 10**9


def stop_command(stream, venue):
    """Now and then, something that begins a stop, presses on its collars or lets its time pass."""
    choice = stream.random.choice
    if venue.listing.state.value == "trading":
        if stream.chance(2):
            return "pause", (choice(["", "lower", "upper"]),), {}
        if stream.chance(1):
            return "halt", (choice(["T1", "H10"]),), {}
    elif stream.chance(20):
        return "wait", (choice([5_000, 14_000, 60_000, 150_000, 300_000]),), {}
    elif stream.chance(15):
        far = format_price(stream.ladder[0] * choice([70, 85, 120, 140]) // 1_000_000 * 10_000)
        terms = {"side": choice(["buy", "sell"]), "shares": choice([100, 2000]), "price": choice([far, far, None])}
        return "submit", (f"o{len(venue.orders)}",), terms | {"tif": "ioc"}
    elif venue.listing.state.value == "halted" and stream.chance(10):
        return "resume", (choice([None, None, 20_000]),), {}
    return ("trip", (choice([1, 1, 1, 2, 2, 2, 3]),), {}) if stream.chance(0.5) else None


class StopsAudit:
    def __init__(self, venue):
        self.venue = venue
        self.seen = set()  # what kinds of thing have happened, so that a test can tell that its days were not idle
        self.heard = len(venue.feed.actions)
        self.state, self.reason, self.since_ns = "T", "", 0
        self.by_rule = False
        self.collars = self.cross = None
        self.breaker_ends_ns = 0

    def require(self, holds, check):
        if not holds:
            raise Fault(check)

    def after_step(self, outcome, command, arguments):
        """The operator's `resume` overrides the rules."""
        self.is_forced = command == "resume"
        if command == "halt" and outcome.rejection is None:
            self.by_rule = bool(arguments)
        if self.is_forced and self.state == "P":
            self.since_ns = 0
        for kind, *fields in outcome.feed:
            if kind == "H":
                self.hear_state(outcome, *self.venue.feed.actions[self.heard])
                self.heard += 1
            elif kind == "J":
                self.hear_collars(*fields)
            elif kind == "W":
                self.seen.add(f"level {fields[0]}")
                self.breaker_ends_ns = self.venue.engine.now_ns + 15 * MINUTE_NS
            elif self.state != "T" and kind == "Q":
                self.cross = fields
            elif self.state != "T":
                is_trade = kind in "EP" or (kind == "C" and fields[-1])
                self.require(not is_trade, "a stopped symbol trades")
        self.require(self.cross is None, "a cross leaves its symbol stopped")

    def hear_collars(self, _reference, upper, lower, extensions):
        self.require(self.state in "PQ" and lower < upper, "collars make no sense")
        if self.collars:
            old_upper, old_lower, old_extensions = self.collars
            widens = upper >= old_upper and lower <= old_lower and extensions - old_extensions in (0, 1)
            self.require(widens, "collars narrow or skip an extension")
        self.collars = upper, lower, extensions
        self.seen.add("extension" if extensions else "collars")

    def hear_state(self, outcome, time_ns, _symbol, state, reason):
        if state == "T" and self.state != "T":
            self.hear_reopening(outcome, time_ns)
        if state != self.state:
            self.since_ns = time_ns
        if state in "HT":
            self.collars = self.cross = None
        self.by_rule = self.by_rule or state == "P" or reason.startswith("MWC")
        self.state, self.reason = state, reason

    def hear_reopening(self, outcome, time_ns):
        self.require(time_ns >= self.breaker_ends_ns, "a symbol reopens during a circuit breaker")
        if self.is_forced or not self.by_rule:
            return
        shares, price, cross_type = self.cross or (0, 0, "H")
        self.seen.add(f"{self.state} ends in {cross_type}")
        if self.state == "P" and cross_type == "H":
            self.require(time_ns >= self.since_ns + 5 * MINUTE_NS, "a pause is short")
            in_the_day_ns = (time_ns - self.venue.engine.market.day.close_ns) % (24 * 60 * MINUTE_NS)
            self.require(in_the_day_ns < (24 * 60 - 10) * MINUTE_NS, "a late pause reopens")
        if shares and self.collars and (cross_type == "H" or self.venue.engine.settings.rulebook.name == "2026"):
            self.require(self.collars[1] <= price <= self.collars[0], "a cross passes a collar")
        if cross_type == "H" and self.since_ns != time_ns:
            for report in outcome.reports:
                order = self.venue.orders[report.name]
                if report.event == "ended" and report.time_ns == time_ns and report.detail[0].name == "CROSS_ENDED":
                    is_restricted = order.side.value == "short"
                    self.require(order.kind is not Kind.MARKET or is_restricted, "a cross leaves a market order")
