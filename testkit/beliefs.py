"""What a client believes about its orders, as POST /reconcile takes it."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from longlife.testkit.orders import OrderState

Belief: TypeAlias = OrderState | Mapping[str, Any] | tuple[str | int, int, bool]  # a tuple is id, filled and live


def as_json(beliefs: Iterable[Belief]) -> list[dict[str, Any]]:
    """A kit's order that was rejected is left out, because its id may be another order's."""
    return [_entry(each) for each in beliefs if not (isinstance(each, OrderState) and each.status == "rejected")]


def _entry(belief: Belief) -> dict[str, Any]:
    if isinstance(belief, OrderState):
        return {"cl_ord_id": belief.cl_ord_id, "filled": belief.filled, "live": not belief._is_done()}
    if isinstance(belief, Mapping):
        return dict(belief)
    if not isinstance(belief, tuple | list) or len(belief) != 3:
        raise TypeError(f"Give each order as (cl_ord_id, filled, live), a dictionary or the kit's own, not {belief!r}")
    return {"cl_ord_id": str(belief[0]), "filled": belief[1], "live": belief[2]}
