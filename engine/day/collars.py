"""Rule 4120(c): the prices between which a symbol may reopen or close, and how they widen."""

from typing import Final

from mypy_extensions import i64

from longlife.engine.model.halt import Halt, Reopening
from longlife.engine.model.prices import MAX_PRICE, PENNY, SUB_DOLLAR_TICK
from longlife.engine.model.terms import DOLLAR, NO_PRICE

UPPER: Final[i64] = 1
LOWER: Final[i64] = -1
BOTH: Final[i64] = 0


def collar_pause(halt: Halt, lower_band: i64, upper_band: i64, is_upper: bool, is_late: bool) -> None:
    """One that begins late has no reopening to collar, so it starts from the bands themselves."""
    side = UPPER if is_upper else LOWER
    halt.reference = upper_band if is_upper else lower_band
    halt.lower = lower_band
    halt.upper = upper_band
    if is_late:
        halt.last_widened = side
    else:
        _push(halt, side, _step(halt))


def collar_around(halt: Halt, reference: i64) -> None:
    """A symbol that has no price to start from gets no collars."""
    halt.reference = halt.lower = halt.upper = reference
    _push(halt, BOTH, _step(halt))


def widen(halt: Halt, pressed_side: i64) -> None:
    """For the extension that has just been counted."""
    halt.last_widened = BOTH if halt.reopening is Reopening.HALT_COLLARS else pressed_side
    _push(halt, halt.last_widened, _step(halt))


def widen_for_the_close(halt: Halt) -> None:
    _push(halt, halt.last_widened, _share_or_a_dollar(halt.reference, 10))


def remove_collars(halt: Halt) -> None:
    halt.reference = halt.lower = halt.upper = NO_PRICE


def _step(halt: Halt) -> i64:
    reference = halt.reference
    if halt.reopening is Reopening.PAUSE_COLLARS:
        return 150_000 if reference <= 3 * DOLLAR else reference // 20
    if halt.reopening is Reopening.BREAKER_COLLARS:
        return 500_000 if reference <= 5 * DOLLAR else reference // 10
    return _share_or_a_dollar(reference, 10 if halt.extensions < 2 else 20)


def _share_or_a_dollar(reference: i64, percent: i64) -> i64:
    least: i64 = DOLLAR if reference > DOLLAR else DOLLAR // 2
    return max(least, reference * percent // 100)


def _push(halt: Halt, side: i64, amount: i64) -> None:
    if halt.reference == NO_PRICE:
        return
    if halt.reference >= DOLLAR:  # so that both sides move alike
        amount = (amount + PENNY // 2) // PENNY * PENNY
    if side != LOWER:
        halt.upper = min(_nearest_tick(halt.upper + amount), MAX_PRICE)
    if side != UPPER:
        halt.lower = _nearest_tick(max(halt.lower - amount, SUB_DOLLAR_TICK))


def _nearest_tick(price: i64) -> i64:
    tick: i64 = PENNY if price >= DOLLAR else SUB_DOLLAR_TICK
    return (price + tick // 2) // tick * tick
