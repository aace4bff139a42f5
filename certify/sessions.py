"""Expectations of a client's session. Each looks at what has come since the exchange last began to act."""

import time

from longlife.certify.moves import Expectation
from longlife.certify.outcome import Failed, LeftOut, NotExercised
from longlife.certify.scene import Scene
from longlife.certify.wire import Line

_HEARTBEAT_SLACK = 1.2  # after this many intervals the exchange sends a TestRequest
_TIMER_SLACK_S = 1  # engines look at their timers about once a second
_SHORTEST_IDLE_S = 5  # several chances, where that second is most of the interval
_LATER_STEPS_S = 3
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
        return "It sent a logout."


class Heartbeat(Expectation):
    """Left alone, the client keeps the line alive."""

    def play(self, scene: Scene) -> str:
        session_id, conversation = scene.session()["id"], scene.conversation
        interval = next(each["heartbeat_s"] for each in scene.exchange.sessions() if each["id"] == session_id)
        if interval is None:
            raise Failed("The client is not connected.")
        if interval == 0:
            raise LeftOut("HeartBtInt(108) is 0, which turns heartbeats off.")
        due_s, left_s = interval * _HEARTBEAT_SLACK + _TIMER_SLACK_S, scene.seconds_left() - _LATER_STEPS_S
        if due_s > left_s:
            raise LeftOut(f"A heartbeat every {interval} s does not fit in the {max(left_s, 0):.0f} s that are left.")
        conversation.poll()
        start, began = len(conversation.lines), time.monotonic()

        def look() -> str | None:
            idle = conversation.lines[start:]
            asked = {line.get("112") for line in conversation.lines if line.is_to_client("test_request")}
            if any(line.is_from_client("heartbeat") and line.get("112") not in asked for line in idle):
                return f"It sent a heartbeat of its own accord; its interval is {interval} s."
            for line in idle:
                if line.kind == "disconnected":
                    raise Failed(f"The connection ended while idle, with no heartbeat: {line.reason()}.")
            was_prompted = any(line.is_to_client("test_request") for line in idle)
            is_busy = sum(line.is_inbound for line in idle) > 1 and not was_prompted
            return "It was never idle for a whole interval." if is_busy and time.monotonic() - began > due_s else None

        scene.on_wait(f"a heartbeat, due every {interval} s")
        seconds = min(max(due_s, _SHORTEST_IDLE_S), left_s)
        if sentence := scene.watch(seconds, look):
            return sentence
        raise Failed(f"The client sent no heartbeat unprompted in {seconds:.0f} s; its interval is {interval} s.")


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
    def play(self, scene: Scene) -> str:
        def look() -> Line | None:
            return scene.next_signal(lambda line: line.is_from_client("resend_request"))

        request = scene.expect("a ResendRequest", look, self.wait_s)
        return f"It asked for our messages from {request.number('7')}."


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

    def play(self, scene: Scene) -> str:
        fill = scene.watch(1, lambda: next((line for line in scene.since_cue() if line.is_fill), None))
        if fill is None:
            raise NotExercised("There is no fill to recover: the step must make one.")
        number = fill.sequence

        def look() -> str | None:
            lines, was_reset = scene.since_cue(), False
            for line in lines[lines.index(fill) :]:
                was_reset |= line.kind == "reset"
                if line.is_from_client("status"):
                    return "It asked for the status of its orders."
                if not was_reset and self._asks_for(line, number):
                    return "It asked for the fill that it had missed."
                if line.is_to_client("logon") and not line.is_fix:
                    raise Failed(f"The client logged in past message {number}, so it never read that fill.")
            return None

        try:
            return scene.expect(f"the client to ask for message {number}, a fill that it missed", look, self.wait_s)
        except Failed:
            if any(line.kind == "reset" for line in scene.since_cue()):
                raise Failed(
                    f"The client reset its sequence numbers as it logged on, and so lost message {number}, a fill. "
                    "Keep the numbers when you reconnect, or ask for the status of your orders."
                ) from None
            raise

    def _asks_for(self, line: Line, number: int) -> bool:
        if line.is_from_client("logon"):
            return 0 < line.number("789" if line.is_fix else "sequence") <= number
        return line.is_from_client("resend_request") and line.number("7") <= number <= (line.number("16") or _NO_END)
