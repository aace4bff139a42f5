"""Finds each difference between a client's beliefs and the exchange's.

How an order stands comes from memory if its session still remembers it, and else from the reports in the journal.
"""

from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from longlife.engine.model.order import Order
from longlife.engine.model.traits import is_live
from longlife.gateway.entry.fix.reports import own_client_id
from longlife.gateway.entry.interface import Client
from longlife.gateway.entry.roster import Roster, id_in_key
from longlife.gateway.journal.file import JournalFile
from longlife.gateway.web.api.reconciliation.causes import Cause, explain_excess, naming
from longlife.gateway.web.api.reconciliation.history import History
from longlife.gateway.web.api.reconciliation.ledger import TRADES, Chain, Ledger, Step

Omitted = Literal["none", "finished", "any"]
MOST_DIFFERENCES = 1000
MOST_REPORTS = 10
_DROPPED = "dropped under journal.keep_mb"


class Belief(NamedTuple):
    cl_ord_id: str
    filled: int
    live: bool


class Standing(NamedTuple):
    order_id: int | None
    cl_ord_id: str
    filled: int
    live: bool
    latest_names: frozenset[str]

    def __str__(self) -> str:
        return f"it is {'live' if self.live else 'finished'}, with {self.filled} filled"


class Difference(NamedTuple):
    cause: Cause
    belief: Belief | None
    standing: Standing | None


@dataclass
class Outcome:
    is_whole: bool  # every report that the session was ever sent has been read
    differences: list[Difference] = field(default_factory=list)
    total: int = 0
    lacks_reports: bool = False

    def add(self, difference: Difference) -> None:
        self.total += 1
        if len(self.differences) < MOST_DIFFERENCES:
            self.differences.append(difference)


class Comparison:
    """Making one fixes the moment that it describes."""

    def __init__(
        self, journal: JournalFile, roster: Roster, client: Client, beliefs: Sequence[Belief], omitted: Omitted
    ) -> None:
        self._beliefs = beliefs
        self._omitted = omitted
        self._history = History(journal, client)
        self._remembered_ids, self._remembered = list(client.orders), client.orders.values()
        self._may_have_forgotten = len(roster.finished) >= roster.finished_limit
        self._names = {belief.cl_ord_id for belief in beliefs}
        named = ((name, client.orders.get(name.encode("latin-1"))) for name in self._names)
        self._known = {name: _standing_of(order) for name, order in named if order is not None}

    def run(self) -> Generator[None, None, Outcome]:
        # An id that is free to be used again still names its last order.
        for key, order in zip(self._remembered_ids, self._remembered, strict=True):
            name = id_in_key(key).decode("latin-1")
            if name in self._names and (name not in self._known or order.id > (self._known[name].order_id or 0)):
                self._known[name] = _standing_of(order)
            yield
        ids = {standing.order_id for standing in self._known.values() if standing.order_id is not None}
        ledger = Ledger(self._names, ids)
        outcome = yield from self._compare(ledger, (yield from self._history.read_since_reset(ledger)))
        if outcome.lacks_reports and self._history.reset_at:
            ledger = Ledger(self._names, ids)
            outcome = yield from self._compare(ledger, (yield from self._history.read_everything(ledger)))
        return outcome

    def _compare(self, ledger: Ledger, is_whole: bool) -> Generator[None, None, Outcome]:
        outcome = Outcome(is_whole)
        mentioned: dict[int, Belief] = {}
        for belief in self._beliefs:
            standing = self._known.get(belief.cl_ord_id)
            chain = ledger.by_id.get(standing.order_id or 0) if standing else ledger.by_name.get(belief.cl_ord_id)
            standing = standing or (_standing_in(chain) if chain else None)
            if standing is None:
                causes = _unknown(belief, is_whole)
            elif standing.order_id and (first := mentioned.setdefault(standing.order_id, belief)) is not belief:
                replaces = _some(chain.renaming) if chain else []
                causes = [Cause("LISTED_TWICE", f"{first.cl_ord_id} is the same order", replaces)]
            else:
                causes = _causes(belief, standing, chain)
            for cause in causes:
                outcome.add(Difference(cause, belief, standing))
                outcome.lacks_reports |= chain is None or not chain.is_whole
            yield
        if self._omitted != "any":
            yield from self._add_unmentioned(ledger, set(mentioned), outcome)
        return outcome

    def _add_unmentioned(self, ledger: Ledger, seen: set[int], outcome: Outcome) -> Iterator[None]:
        wants_finished = self._omitted == "none"

        def consider(standing: Standing, chain: Chain | None) -> None:
            if standing.order_id is None or standing.order_id in seen:
                return
            if standing.live or (standing.filled and wants_finished):
                seen.add(standing.order_id)
                cause = Cause("NOT_MENTIONED", f"the client left it out, and {standing}", chain.steps if chain else ())
                outcome.add(Difference(cause, None, standing))
                outcome.lacks_reports |= chain is None or not chain.is_whole

        for order in self._remembered:
            if not outcome.is_whole and not ledger.has_seen_accepted(order.id):
                consider(_standing_of(order), ledger.by_id.get(order.id))
            yield
        for chains in (ledger.settled, ledger.by_id.values()):
            for chain in chains:
                if chain.is_whole or not ledger.has_seen_accepted(chain.order_id or 0):
                    consider(_standing_in(chain), chain)
                yield
        if wants_finished:
            outcome.total += ledger.settled_count - len(ledger.settled)
            outcome.lacks_reports |= self._may_have_forgotten

    def view(self, difference: Difference) -> dict[str, Any]:
        cause, belief, standing = difference
        named = belief or standing
        assert named is not None
        steps = cause.steps[-MOST_REPORTS:]
        lost = cause.code not in ("COUNTED_TWICE", "TAKEN_FOR_FILL") and any(s.sent.is_before_reset for s in steps)
        return {
            "code": cause.code,
            "cl_ord_id": named.cl_ord_id,
            "order_id": standing and standing.order_id,
            "believed": belief and _state(belief),
            "actual": standing and _state(standing),
            "detail": cause.words + (". That came before a sequence reset, so it cannot be resent" if lost else ""),
            "reports": [self._history.reader.view(step.sent) for step in steps],
        }

    def notes(self, outcome: Outcome) -> list[str]:
        notes = []
        if (outcome.lacks_reports and not outcome.is_whole) or self._is_blind(outcome):
            notes.append(f"the session's oldest reports were {_DROPPED}")
        if self._is_blind(outcome):
            notes.append("an order that finished in them and is no longer remembered cannot be found, if left out")
        if outcome.total > len(outcome.differences):
            notes.append(f"these are the first {len(outcome.differences)} of {outcome.total} differences")
        return notes

    def _is_blind(self, outcome: Outcome) -> bool:
        return not outcome.is_whole and self._may_have_forgotten and self._omitted == "none"


def _state(of: Belief | Standing) -> dict[str, Any]:
    return {"cl_ord_id": of.cl_ord_id, "filled": of.filled, "live": of.live}


def _standing_of(order: Order) -> Standing:
    """While a cancel is pending, its id and the order's own are both up to date."""
    own, latest = own_client_id(order).decode("latin-1"), order.client_id.decode("latin-1")
    return Standing(order.id, own, order.filled, is_live(order), frozenset((own, latest)))


def _standing_in(chain: Chain) -> Standing:
    return Standing(chain.order_id, chain.name, chain.filled, chain.is_live, frozenset(chain.latest_names))


def _some(step: Step | None) -> list[Step]:
    return [] if step is None else [step]


def _unknown(belief: Belief, is_whole: bool) -> list[Cause]:
    if not is_whole:
        return [Cause("HISTORY_GONE", f"we remember no such order, and any reports of it were {_DROPPED}")]
    if not belief.live and not belief.filled:
        return []
    words = "no order on this session has had this id. If it was sent, it was lost or got a session-level Reject"
    return [Cause("NEVER_SEEN", words)]


def _causes(belief: Belief, standing: Standing, chain: Chain | None) -> list[Cause]:
    causes = [_wrong_count(belief, standing, chain)] if belief.filled != standing.filled else []
    ending, refusal = (_some(chain.ending), _some(chain.refusal)) if chain else ([], [])
    if belief.live and not standing.live and not (ending and causes and _misses(causes[0], ending[0])):
        missed = f"the client missed {naming(ending)}" if ending else f"the report that ended it was {_DROPPED}"
        causes.append(Cause("MISSED_REPORT" if ending else "NOT_LIVE", f"it is not live: {missed}", ending))
    elif standing.live and not belief.live:
        why = f"; see {naming(refusal)}" if refusal else ""
        causes.append(Cause("STILL_LIVE", f"it is still live, and can trade{why}", refusal))
    elif standing.live and belief.cl_ord_id not in standing.latest_names.union(chain.latest_names if chain else ()):
        changes = _some(chain.renaming) + refusal if chain else []
        why = f"; see {naming(changes)}" if changes else ""
        causes.append(Cause("WRONG_CLORDID", f"it goes by {standing.cl_ord_id} now{why}", changes))
    return causes


def _misses(cause: Cause, step: Step) -> bool:
    return cause.code == "MISSED_REPORT" and step in cause.steps


def _wrong_count(belief: Belief, standing: Standing, chain: Chain | None) -> Cause:
    trades = [step for step in chain.steps if step.kind in TRADES] if chain else []
    counts = f"{standing.filled} filled, not {belief.filled}"
    if chain is None or not chain.is_whole:  # a report that is gone might fit as well as any that is left
        return Cause("WRONG_FILLED", f"{counts}; its earlier reports were {_DROPPED}", trades)
    cause = explain_excess(trades, belief.filled - standing.filled)
    if cause is None:
        return Cause("WRONG_FILLED", f"{counts}; no report that was missed or counted twice accounts for that", trades)
    return cause._replace(words=f"{counts}: the client {cause.words}")
