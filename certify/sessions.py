"""Expectations of a client's session. Each looks at what has come since the exchange last began to act."""

from pydantic import StrictBool

from longlife.certify.moves import Expectation, Text
from longlife.certify.outcome import Failed, NotExercised
from longlife.certify.requests import as_sent
from longlife.certify.scene import Scene
from longlife.certify.wire import Line

_NO_END = 999_999


def _sent_by_us(scene: Scene, kind: str, fault: str) -> int:
    """Its place among the lines since the cue."""

    def look() -> int | None:
        return next((at for at, line in enumerate(scene.since_cue()) if line.is_to_client(kind)), None)

    at = scene.watch(1, look)
    if at is None and not scene.conversation.is_connected():
        raise Failed("The client is not connected.")
    if at is None:
        raise NotExercised(f"The exchange asked for nothing: the step needs the fault {fault}.")
    return at


def _first_lost(scene: Scene) -> int:
    """The number that a fault since the cue kept from the client, or 0."""
    last_sent = 0
    for at, line in enumerate(scene.conversation.lines):
        if at >= scene.cue_at and line.kind == "fault" and line.explanation in ("skip_sequence", "garble"):
            return last_sent and last_sent + 1
        if not line.is_inbound and line.sequence and not line.may_be_repeat:
            last_sent = line.sequence
    return 0


class Logon(Expectation):
    def play(self, scene: Scene) -> str:
        scene.logons_judged += 1
        is_first = scene.logons_judged == 1
        what = "a logon" if is_first else "the client to connect and log on again"
        scene.expect(what, lambda: scene.next_signal(lambda line: line.is_to_client("logon")), self.wait_s)
        session = scene.session()
        return f"{session['comp_id']} logged on with {session['version']}." if is_first else "It logged on again."


class Logout(Expectation):
    def play(self, scene: Scene) -> str:
        def look() -> Line | None:
            return scene.next_signal(lambda line: line.is_from_client("logout") or line.kind == "disconnected")

        line = scene.expect("a logout", look, self.wait_s)
        if line.kind == "disconnected":
            raise Failed(f"The connection ended with no logout from the client: {line.reason()}.")
        for request in scene.unjudged_requests():
            if request.kind == "order" and not scene.is_cued and request.cursor < line.cursor:
                raise Failed(f"Expected a logout, but the client sent {as_sent(scene, request)}.")
        return "It sent a logout."


class TestAnswer(Expectation):
    def play(self, scene: Scene) -> str:
        at = _sent_by_us(scene, "test_request", "test_request")
        wanted = scene.since_cue()[at].get("112")

        def look() -> Line | None:
            beats = (line for line in scene.since_cue()[at:] if line.is_from_client("heartbeat"))
            return next((line for line in beats if line.get("112") == wanted), None)

        scene.expect(f"a Heartbeat with TestReqID(112)={wanted}", look, self.wait_s)
        return "It answered the TestRequest."


class ResendRequest(Expectation):
    or_warn: Text | None = None  # then it must have come already, and its absence is only a warning

    def play(self, scene: Scene) -> str:
        def look() -> Line | None:
            return scene.next_signal(lambda line: line.is_from_client("resend_request"))

        request = look() if self.or_warn else scene.expect("a ResendRequest", look, self.wait_s)
        if request is None:
            scene.warning = self.or_warn or ""
            return ""
        first, lost = request.number("7"), _first_lost(scene)
        if lost and first > lost:
            raise Failed(f"The client asked for our messages from {first}, but the gap begins at {lost}.")
        return f"It asked for our messages from {first}."


class Resend(Expectation):
    """The client answers our ResendRequest, with messages marked PossDup or with gap fills, for the whole range."""

    def play(self, scene: Scene) -> str:
        at = _sent_by_us(scene, "resend_request", "demand_resend")
        first = scene.since_cue()[at].number("7")
        before = scene.conversation.lines[: scene.cue_at + at]
        numbers = [line.sequence for line in before if line.is_inbound and line.sequence and not line.may_be_repeat]
        last = numbers[-1] if numbers else first

        def look() -> bool | None:
            wanted = first
            for line in (line for line in scene.since_cue()[at:] if line.is_inbound):
                if line.kind == "sequence_reset" and (line.sequence <= wanted or line.get("123") != "Y"):
                    wanted = max(wanted, line.number("36"))
                elif line.sequence == wanted and line.get("43") == "Y":
                    wanted += 1
            return wanted > last or None

        what = f"messages {first} to {last} again, marked PossDupFlag(43)=Y, or gap fills for them"
        scene.expect(what, look, self.wait_s)
        return f"It sent {first} to {last} again, or filled the gap."


class Recovery(Expectation):
    """The client asks for a fill that it cannot have had, in any way that its protocol allows."""

    before_orders: StrictBool = False

    def play(self, scene: Scene) -> str:
        fill = scene.watch(1, lambda: next((line for line in scene.since_cue() if line.is_fill), None))
        if fill is None:
            raise NotExercised("There is no fill to recover: the step must make one.")
        number = fill.sequence

        def look() -> Line | None:
            lines, was_reset = scene.since_cue(), False
            for line in lines[lines.index(fill) :]:
                was_reset |= line.kind == "reset"
                if line.is_from_client("status") or (not was_reset and self._asks_for(line, number)):
                    return line
                if line.is_to_client("logon") and not line.is_fix:
                    raise Failed(f"The client logged in past message {number}, so it never read that fill.")
            return None

        try:
            asking = scene.expect(f"the client to ask for message {number}, a fill that it missed", look, self.wait_s)
        except Failed:
            if any(line.kind == "reset" for line in scene.since_cue()):
                raise Failed(
                    f"The client reset its sequence numbers as it logged on, and so lost message {number}, a fill. "
                    "Keep the numbers when you reconnect, or ask for the status of your orders."
                ) from None
            raise
        if self.before_orders and not scene.port["cancel_on_disconnect"]:
            self._refuse_blind_order(scene, asking)
        return f"It asked for {'the status of its orders' if asking.kind == 'status' else 'the fill that it missed'}."

    def _refuse_blind_order(self, scene: Scene, asking: Line) -> None:
        """What the exchange read in the same turn as the question was sent before the answer."""
        for request in scene.unjudged_requests()[:1]:
            is_blind = request.cursor < asking.cursor or request.view["time"] == asking.view["time"]
            if request.kind == "order" and is_blind:
                raise Failed(
                    f"The client sent {as_sent(scene, request)} before it could know of the fill. "
                    "An order outlives a cut line, so with no fill it would have had two."
                )

    def _asks_for(self, line: Line, number: int) -> bool:
        if line.is_from_client("logon"):
            return 0 < line.number("789" if line.is_fix else "sequence") <= number
        return line.is_from_client("resend_request") and line.number("7") <= number <= (line.number("16") or _NO_END)
