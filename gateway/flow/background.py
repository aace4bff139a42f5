"""A seeded background market: makers, takers, retail ELO orders, M-ELOs and a moving away quote.

Each step draws its randomness from the seed, the symbol and the step's number, and reads the rest from the exchange.
So it has no state of its own to save, and the same seed under the manual clock gives the same market.

The wall clock does not wait for it: a step's later symbols act later, and steps that there is no time for are shed.
"""

import contextlib
from collections.abc import Iterator
from itertools import islice
from random import Random

import structlog

from longlife.config.schema import Background
from longlife.engine.model.listing import Listing
from longlife.engine.model.order import Order
from longlife.engine.model.terms import NO_PRICE, SECOND_NS, Kind, Phase, Side, TimeInForce, TradingState
from longlife.engine.model.traits import is_live
from longlife.engine.protections.bands import is_outside_bands
from longlife.gateway.core.commands import Command, CommandError
from longlife.gateway.core.house import place_command
from longlife.gateway.core.turns import TurnRunner
from longlife.gateway.flow.fair_price import (
    DEPTH_TICKS,
    LABEL,
    book_price,
    is_background,
    is_left_behind,
    on_tick,
    wander,
)
from longlife.gateway.flow.venues import AWAY_TICKS, lacks_a_side, make_way, quotes_around, withdrawals

_STEP_NS = 100_000_000
_STEPS_IN_A_JUMP = 600  # of a longer jump only the last minute is played, or a year's would take hours
_FASTEST_SPEED = 10  # a faster clock gets longer steps
_SYMBOLS_AT_ONCE = 10
_SHED_WORTH_A_WARNING = 20  # a machine's hiccup costs a few
_BETWEEN_WARNINGS_NS = 60 * SECOND_NS
_ORDERS_A_SIDE = 10
_MELO_LIFE_NS = 20_000_000_000
# The chance of each in one step of one symbol.
_MOVE, _CANCEL, _TAKE, _MELO = 0.08, 0.15, 0.15, 0.02

log = structlog.get_logger()


class BackgroundMarket:
    def __init__(self, runner: TurnRunner, settings: Background) -> None:
        self._runner = runner
        self._exchange = runner.exchange
        self._settings = settings
        self._step_ns = _STEP_NS * max(1, runner.clock.speed_ppm // (_FASTEST_SPEED * 1_000_000))
        self.steps_shed = 0
        self._due_ns = 0
        self._until_ns = 0
        self._job: Iterator[None] | None = None  # a step or a switch under way; it yields after each symbol
        self._orders: dict[str, list[Order]] = {}
        self._within_bands: dict[str, int] = {}  # each latest fair price, or no price if it was outside them
        self._shed_when_warned = 0
        self._quiet_until_ns = 0

    def status(self) -> dict[str, object]:
        state = self._exchange.background
        seed = self._settings.seed if state is None else state["seed"]
        return {"enabled": state is not None, "seed": seed} | (
            {"steps_shed": self.steps_shed} if self.steps_shed else {}
        )

    def plays(self, symbol: str) -> bool:
        return False

    def begins_afresh(self) -> bool:
        return False

    def restart(self) -> None:
        """Inside a turn, at start-up and after a reset: as the configuration says."""
        self._orders, self._within_bands = {}, {}
        for order in filter(is_background, self._exchange.engine.live_orders()):
            self._orders.setdefault(order.listing.name, []).append(order)
        self._begin(self._restarting())

    def switch(self, enabled: bool, seed: int | None) -> None:
        """Inside a turn; then await the runner's `arrival`. Off takes its orders and its away quotes with it."""
        self._begin(self._switching(enabled, self._settings.seed if seed is None else seed, []))
        self._runner.settle()

    def next_due_ns(self) -> int:
        return self._due_ns

    def act(self, until_ns: int) -> None:
        self._until_ns = until_ns
        job = self._job = self._job or self._stepping()
        if len(list(islice(job, _SYMBOLS_AT_ONCE))) < _SYMBOLS_AT_ONCE:
            self._job = None
        elif self._runner.follows_wall_clock():
            self._due_ns = until_ns

    def _begin(self, job: Iterator[None]) -> None:
        self._job, self._due_ns = job, 1  # before anything that another source has overdue

    def _restarting(self) -> Iterator[None]:
        """It leaves a symbol that is no longer its own, and one where a recording is about to bring other prices."""
        new = [source for source in self._runner.sources if source.begins_afresh()]
        staying = {each.name for each in self._listings() if not any(source.plays(each.name) for source in new)}
        leaving = [name for name in self._orders if name not in staying]
        yield from self._switching(self._settings.enabled, self._settings.seed, leaving)

    def _is_played(self, listing: Listing) -> bool:
        return any(source.next_due_ns() and source.plays(listing.name) for source in self._runner.sources)

    def _switching(self, enabled: bool, seed: int, leaving: list[str]) -> Iterator[None]:
        state = self._exchange.background
        starts_afresh = state is not None and (not enabled or state["seed"] != seed)
        if starts_afresh:
            leaving = list(dict.fromkeys([*(listing.name for listing in self._listings()), *self._orders]))
        for name in leaving:
            self._try({"op": "quote", "symbol": name, "bid": 0, "ask": 0})
            if name in self._exchange.engine.listings:
                self._try_each(withdrawals(self._exchange.engine.listings[name], self._settings.venues))
            for order in self._orders.pop(name, []):
                self._cancel(order)
            yield
        if starts_afresh:
            self._try({"op": "background", "state": None})
        now_ns = self._exchange.engine.now_ns
        if not enabled:
            self._due_ns = 0
        elif self._exchange.background is None:
            self._try({"op": "background", "state": {"seed": seed, "origin_ns": now_ns}})
            self._due_ns = now_ns
            yield from self._stepping()
        else:
            self._due_ns = self._step_after(now_ns)

    def _stepping(self) -> Iterator[None]:
        state, started_ns = self._exchange.background, self._due_ns
        assert state is not None
        steps_left = (self._until_ns - started_ns) // self._step_ns
        if steps_left > _STEPS_IN_A_JUMP and not self._runner.follows_wall_clock():
            self._due_ns += (steps_left - _STEPS_IN_A_JUMP) * self._step_ns
            return
        step = (started_ns - state["origin_ns"]) // self._step_ns
        if self._exchange.engine.market.phase is not Phase.CLOSED:
            for listing in self._listings():
                if listing.state is TradingState.TRADING:
                    self._step(listing, Random(f"{state['seed']}/{listing.name}/{step}"))
                yield
        self._due_ns = self._step_after(self._exchange.engine.now_ns)
        if self._runner.follows_wall_clock():
            self._rest(started_ns)

    def _rest(self, started_ns: int) -> None:
        """For as long as the step took, up to a second, so that a market too big for the machine leaves half of it."""
        runner = self._runner
        longest_ns = SECOND_NS * int(runner.clock.speed_ppm) // 1_000_000
        self._due_ns = self._step_after(self._until_ns + min(max(self._until_ns - started_ns, 0), longest_ns))
        self.steps_shed += (self._due_ns - started_ns) // self._step_ns - 1
        if (
            self.steps_shed - self._shed_when_warned >= _SHED_WORTH_A_WARNING
            and runner.steady_ns >= self._quiet_until_ns
        ):
            self._shed_when_warned, self._quiet_until_ns = self.steps_shed, runner.steady_ns + _BETWEEN_WARNINGS_NS
            log.warning(
                "the background market is shedding steps",
                steps_shed=self.steps_shed,
                detail="it cannot keep up with the clock; name fewer background.symbols or lower clock.speed",
            )

    def _step_after(self, time_ns: int) -> int:
        state = self._exchange.background
        assert state is not None
        return time_ns + self._step_ns - (time_ns - state["origin_ns"]) % self._step_ns

    def _listings(self) -> list[Listing]:
        listings = self._exchange.engine.listings
        return [listings[name] for name in self._settings.symbols] or list(islice(listings.values(), 20))

    def _step(self, listing: Listing, random: Random) -> None:
        orders = self._orders[listing.name] = [order for order in self._orders.get(listing.name, []) if is_live(order)]
        fair, tick = self._move_quote(listing, random)
        if fair == NO_PRICE:
            return
        now_ns = self._exchange.engine.now_ns
        for order in list(orders):
            if order.kind is Kind.MELO:
                unwanted = now_ns - order.entered_ns >= _MELO_LIFE_NS
            else:
                ticks_behind = (fair - order.limit_price if order.is_buy else order.limit_price - fair) // tick
                unwanted = not 1 <= ticks_behind <= DEPTH_TICKS or random.random() < _CANCEL / (2 * _ORDERS_A_SIDE)
            # Retail orders keep their promise, so the background's own member never earns a strike.
            if unwanted and not (order.has_elo and now_ns - order.life_start_ns < self._min_life_ns()):
                self._cancel(order)
        for side, sign in ((Side.BUY, -1), (Side.SELL, 1)):
            resting = sum(order.side is side and order.kind is not Kind.MELO and is_live(order) for order in orders)
            for _ in range(_ORDERS_A_SIDE - resting):
                price = fair + sign * tick * min(random.randint(1, DEPTH_TICKS), random.randint(1, DEPTH_TICKS))
                elo = random.random() * 100 < self._settings.elo_percent and listing.elo_available
                kind = Kind.NON_DISPLAYED if not elo and random.random() < 0.1 else Kind.PRICE_TO_COMPLY
                self._place(listing, side, random.randint(1, 5), price, kind, TimeInForce.SDAY, elo)
            if random.random() < _TAKE / 2:
                price = fair - sign * tick * AWAY_TICKS
                self._place(listing, side, random.randint(1, 4), price, Kind.NON_DISPLAYED, TimeInForce.IOC, False)
            if random.random() < _MELO / 2:
                self._place(listing, side, random.randint(1, 5), 0, Kind.MELO, TimeInForce.MDAY, False)

    def _min_life_ns(self) -> int:
        return self._exchange.setup.market.elo_min_life_ns

    def _move_quote(self, listing: Listing, random: Random) -> tuple[int, int]:
        """The fair price and its tick, or no price while a recording has yet to show one."""
        venues = self._settings.venues
        self._try_each(make_way(listing, venues))
        is_quoted = NO_PRICE not in (listing.bids.away_price, listing.asks.away_price)
        if self._is_played(listing):
            price = book_price(listing) or listing.last_price
            if price == NO_PRICE:
                return NO_PRICE, 0
            fair, tick = on_tick(price)
            # A quote would be protected, and would hold back the recorded orders. One that is there must follow them.
            must_quote = is_quoted and listing.bids.away_price != fair - AWAY_TICKS * tick
        else:
            moves = random.random() < _MOVE
            fair, tick = wander(listing, random.random() if moves else None)
            if is_left_behind(listing, fair, self._within_bands.get(listing.name, fair)):
                moves, (fair, tick) = True, on_tick(listing.protection.reference)
            self._within_bands[listing.name] = NO_PRICE if is_outside_bands(listing, fair) else fair
            must_quote = moves or not is_quoted or lacks_a_side(listing, venues)
        if must_quote and venues:
            self._try_each(quotes_around(listing, venues, fair, tick, random))
        elif must_quote:
            spread = AWAY_TICKS * tick
            self._try({"op": "quote", "symbol": listing.name, "bid": fair - spread, "ask": fair + spread})
        return fair, tick

    def _place(
        self, listing: Listing, side: Side, lots: int, price: int, kind: Kind, time_in_force: TimeInForce, elo: bool
    ) -> None:
        self._try(place_command(listing.name, side, lots * listing.round_lot, price, LABEL, kind, time_in_force, elo))
        order = self._exchange.last_placed
        if order is not None and order.leaves:
            self._orders[listing.name].append(order)

    def _cancel(self, order: Order) -> None:
        if is_live(order):
            self._try({"op": "cancel_order", "order_id": order.id})

    def _try_each(self, commands: list[Command]) -> None:
        for command in commands:
            self._try(command)

    def _try(self, command: Command) -> None:
        """Like any trader it is sometimes refused, as with a M-ELO after the close, and carries on."""
        with contextlib.suppress(CommandError):
            self._runner.sequencer.execute(command)
