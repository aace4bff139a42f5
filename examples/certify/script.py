"""What a client must do in each step of the shipped plans, whatever engine it has.

A desk has send(), cancel(), replace(), wait() and log_out(). The first three return once the exchange has answered:
send() with the order, and the others with whether the request was taken. An order has its `status` and its `fills`.
"""

import time
from decimal import Decimal

FINISHED = ("filled", "cancelled", "expired", "rejected")
MINIMUM_LIFE_S = 1.0  # counted from the acceptance, which is later than the exchange's own start


def buy(desk, price="10.00", **terms):
    return desk.send("buy", 100, price, **terms)


def finish(desk, *orders):
    desk.wait(lambda: all(order.status in FINISHED for order in orders))


def close_out(desk, *orders, side="sell", **terms):
    """Once they have finished, trades back what they got, at its price."""
    finish(desk, *orders)
    fills = [fill for order in orders for fill in order.fills]
    shares = sum(fill.shares for fill in fills)
    price = sum(fill.shares * fill.price for fill in fills) / shares
    finish(desk, desk.send(side, shares, str(price.quantize(Decimal("0.01"))), **terms))


def partly_filled(desk):
    order = buy(desk)
    desk.wait(lambda: order.fills)
    return order


def keep_one_live(desk):
    while True:
        finish(desk, buy(desk))


def round_trip(desk):
    close_out(desk, buy(desk))


def cancel(desk):
    desk.cancel(buy(desk))


def chain_of_replaces(desk):
    order = buy(desk)
    desk.replace(order, 100, "9.95")
    desk.replace(order, 60, "9.95")
    desk.cancel(order)


def keep_fifty_open(desk):
    order = partly_filled(desk)
    desk.replace(order, sum(fill.shares for fill in order.fills) + 50, "10.00")
    close_out(desk, order)


def cancel_after_a_fill(desk):
    order = partly_filled(desk)
    while order.status == "live":
        desk.cancel(order)
    close_out(desk, order)


def grow_after_a_fill(desk):
    order = partly_filled(desk)
    if not desk.replace(order, 200, "10.00") and order.status == "live":
        desk.cancel(order)
    close_out(desk, order)


def send_again(desk):
    finish(desk, buy(desk))
    order = buy(desk)
    if order.status == "rejected":
        finish(desk, buy(desk))
    else:
        close_out(desk, order)


def open_the_day(desk):
    on_open = buy(desk, time_in_force="on_open")
    early = partly_filled(desk)
    desk.cancel(early)
    close_out(desk, on_open, early)


def trade_in_a_halt(desk):
    finish(desk, buy(desk))
    close_out(desk, buy(desk, time_in_force="ioc"))


def trade_through_a_pause(desk):
    finish(desk, buy(desk))
    close_out(desk, buy(desk, "12.00"))


def sell_short(desk):
    finish(desk, buy(desk))
    close_out(desk, desk.send("short", 100, "10.30"), side="buy")


def close_the_day(desk):
    close_out(desk, buy(desk, "10.50", time_in_force="on_close"), time_in_force="extended")


def go_first(desk):
    close_out(desk, buy(desk, elo=True))


def buy_as_principal(desk):
    finish(desk, buy(desk, principal=True))


def buy_with_elo_if_allowed(desk, price="10.00", symbol="ZVZZT"):
    order = buy(desk, price, symbol=symbol, elo=True)
    finish(desk, buy(desk, price, symbol=symbol) if order.status == "rejected" else order)


def buy_microsoft(desk):
    buy_with_elo_if_allowed(desk, "70.00", "MSFT")


def cancel_patiently(desk, count=1):
    orders = [buy(desk, elo=True) for _ in range(count)]
    time.sleep(MINIMUM_LIFE_S)
    for order in orders:
        desk.cancel(order)


def replace_patiently(desk):
    order = buy(desk, elo=True)
    time.sleep(MINIMUM_LIFE_S)
    desk.replace(order, 100, "9.99")
    time.sleep(MINIMUM_LIFE_S)
    desk.cancel(order)


def cancel_a_hundred(desk):
    cancel_patiently(desk, 100)


def carry_on_suspended(desk):
    finish(desk, buy(desk, elo=True))
    buy_with_elo_if_allowed(desk)


def log_out(desk):
    desk.log_out()


PLANS = {
    "session": {"every step": keep_one_live},
    "orders": {
        "partial fills": round_trip,
        "a cancel": cancel,
        "a chain of replaces": chain_of_replaces,
        "a replace after a partial fill": keep_fifty_open,
        "a cancel that loses a race": cancel_after_a_fill,
        "a replace that crosses a fill": grow_after_a_fill,
        "a replace that loses a race": grow_after_a_fill,
        "an unsolicited cancel": send_again,
        "a rejected order": send_again,
        "a rejected cancel": cancel_after_a_fill,
        "a rejected replace": grow_after_a_fill,
        "a bust": round_trip,
        "a correction": round_trip,
        "a garbled fill": round_trip,
        "an order lost on the line": send_again,
        "logout": log_out,
    },
    "market-events": {
        "a pending cancel in the opening cross": open_the_day,  # and the step before it
        "a halt": trade_in_a_halt,
        "a pause": trade_through_a_pause,
        "the short sale price test": sell_short,
        "the closing cross": close_the_day,
        "logout": log_out,
    },
    "elo": {
        "rank": go_first,
        "the capacity gate": buy_as_principal,
        "a symbol without ELO": buy_microsoft,
        "a cancel after the minimum life": cancel_patiently,
        "a replace after the minimum life": replace_patiently,
        "the 99% test": cancel_a_hundred,
        "a suspension": carry_on_suspended,
        "logout": log_out,
    },
}


def follow(desk, plan, protocol):
    for name, step in PLANS[plan].items():
        if protocol == "fix" or name != "a garbled fill":
            step(desk)
