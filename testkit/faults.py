"""Faults for a FIX session, whoever's engine is behind it."""

from collections.abc import Sequence

from longlife.testkit.api import Api
from longlife.testkit.messages import text_of
from longlife.testkit.orders import Price


class SessionFaults:
    """Each strikes now if the session is logged on, and otherwise when it next logs on or asks."""

    def __init__(self, api: Api, port: str, comp_id: str | None) -> None:
        self._api = api
        self._session = {"port": port, "comp_id": comp_id}

    def disconnect(self) -> None:
        """Cuts the connection with no Logout."""
        self._arm("disconnect")

    def logout(self, text: str | None = None) -> None:
        self._arm("logout", text=text)

    def skip_sequence(self, count: int = 1) -> None:
        """The exchange's next message comes with a number that much too high."""
        self._arm("skip_sequence", count=count)

    def demand_resend(self, count: int = 1) -> None:
        """Asks for the client's last messages again."""
        self._arm("demand_resend", count=count)

    def duplicate(self, count: int = 1) -> None:
        """Sends the last execution reports again, marked PossDup."""
        self._arm("duplicate", count=count)

    def garble(self, count: int = 1) -> None:
        """The exchange's next messages have a wrong CheckSum."""
        self._arm("garble", count=count)

    def delay(self, ms: int) -> None:
        """Holds every message back for this much real time, in order, until delay(0) or the connection ends."""
        self._arm("delay", ms=ms)

    def silence(self, ms: int) -> None:
        """For this much real time, everything in both directions is lost."""
        self._arm("silence", ms=ms)

    def reject_order(self, count: int = 1) -> None:
        """Rejects the next new orders as INJECTED_FAULT."""
        self._arm("reject_order", count=count)

    def reject_cancel(self, count: int = 1) -> None:
        """Rejects the next cancels of single orders as INJECTED_FAULT. The orders stay as they were."""
        self._arm("reject_cancel", count=count)

    def reject_replace(self, count: int = 1) -> None:
        self._arm("reject_replace", count=count)

    def fill(self, shares: Sequence[int], price: Price | None = None) -> None:
        """The next order that is accepted gets fills of these sizes from the house, before it meets the book."""
        self._arm("fill", shares=list(shares), price=None if price is None else text_of(price))

    def race(self, shares: Sequence[int]) -> None:
        """The connection's next request arrives just after fills of these sizes of its newest live order."""
        self._arm("race", shares=list(shares))

    def lose_request(self) -> None:
        """The connection's next request never arrives, and the line is then cut."""
        self._arm("lose_request")

    def heartbeat(self) -> None:
        """Sends one now, which shows the client any gap."""
        self._arm("heartbeat")

    def test_request(self) -> None:
        self._arm("test_request")

    def set_sequence(self, *, next_in: int | None = None, next_out: int | None = None) -> None:
        """Sets the number that the exchange next expects, the one that it next sends, or both."""
        self._arm("set_sequence", next_in=next_in, next_out=next_out)

    def _arm(self, kind: str, **fields: object) -> None:
        given = {name: value for name, value in fields.items() if value is not None}
        self._api.call("POST", "/faults", {**self._session, "kind": kind, **given})
