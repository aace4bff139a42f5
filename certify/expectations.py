"""Every expectation by its name in a plan, and those that ask the exchange what it made of the client."""

from decimal import Decimal

from longlife.certify import heartbeats, requests, sessions
from longlife.certify.moves import Comparison, Expectation
from longlife.certify.outcome import Failed, NotExercised
from longlife.certify.scene import Scene
from longlife.config.schema import Percent
from longlife.testkit.errors import as_text

_MISTAKES_NAMED = 3


class Value(Expectation, Comparison):
    def play(self, scene: Scene) -> str:
        if difference := self.difference(scene):
            raise Failed(difference)
        return ""


class EloLife(Expectation):
    """Enough of this step's ELO orders lasted their minimum life."""

    percent: Percent = Decimal(100)

    def play(self, scene: Scene) -> str:
        ids = {order["order_id"] for order in scene.orders[scene.orders_before_step :]}
        if not any(scene.exchange.order(order_id)["elo"] for order_id in ids):
            raise NotExercised("This step has had no ELO order.")
        failures = scene.exchange.member(scene.port["member"])["elo"]["failures"]
        lives = {each["order_id"]: each["lived_ms"] for each in failures if each["order_id"] in ids}
        if (len(ids) - len(lives)) * 100 >= self.percent * len(ids):
            return "It lasted its minimum life." if len(ids) == 1 else f"{len(ids) - len(lives)} of them lasted."
        if len(ids) == 1:
            raise Failed(f"The ELO order was altered after {min(lives.values()):.0f} ms, within its minimum life.")
        raise Failed(f"{len(lives)} of {len(ids)} ELO orders were altered early, and {self.percent}% must last.")


class NoErrors(Expectation):
    def play(self, scene: Scene) -> str:
        scene.session()
        errors = [f"{each['code']}: {each['detail']}" for each in scene.findings() if each["severity"] == "error"]
        if errors:
            raise Failed(" ".join(errors))
        if mistakes := [line.view["tolerated"] for line in scene.conversation.lines if "tolerated" in line.view]:
            first = "; ".join(as_text(each.rstrip(".")) for each in list(dict.fromkeys(mistakes))[:_MISTAKES_NAMED])
            scene.warning = f"This lenient port overlooked mistakes in {len(mistakes)} of its messages: {first}."
        return "No finding is an error."


EXPECTATIONS: dict[str, type[Expectation]] = {
    "order": requests.NewOrder,
    "cancel": requests.CancelRequest,
    "replace": requests.Replace,
    "live": requests.Live,
    "quiet": requests.Quiet,
    "logon": sessions.Logon,
    "logout": sessions.Logout,
    "heartbeat": heartbeats.Heartbeat,
    "test_answer": sessions.TestAnswer,
    "resend_request": sessions.ResendRequest,
    "resend": sessions.Resend,
    "recovery": sessions.Recovery,
    "elo_life": EloLife,
    "value": Value,
    "no_errors": NoErrors,
}
