"""Left alone, a client keeps the line alive. Only waiting out its own interval can show that."""

import time

from longlife.certify.moves import Expectation
from longlife.certify.outcome import Failed, NotSeen
from longlife.certify.scene import Scene

_SLACK = 1.2  # after this many intervals the exchange sends a TestRequest
_TIMER_SLACK_S = 1  # engines look at their timers about once a second
_SHORTEST_IDLE_S = 5  # several chances, where that second is most of the interval
_LONGEST_INTERVAL_S = 60
_LATER_STEPS_S = 5


class Heartbeat(Expectation):
    def play(self, scene: Scene) -> str:
        interval = self._interval(scene)
        idle_s = max(interval * _SLACK + _TIMER_SLACK_S, _SHORTEST_IDLE_S)
        left_s = scene.seconds_left() - _LATER_STEPS_S
        if interval > left_s:
            scene.on_notice(f"A heartbeat every {interval} s takes this run past the plan's time limit.")
        seconds = min(max(idle_s, left_s), 2 * idle_s)  # a client's own message starts its interval again
        scene.ends_at = max(scene.ends_at, time.monotonic() + seconds + _LATER_STEPS_S)
        conversation = scene.conversation
        conversation.poll()
        seen, idle_from = len(conversation.lines), time.monotonic()
        asked = {line.get("112") for line in conversation.lines if line.is_to_client("test_request")}

        def look() -> bool | None:
            nonlocal seen, idle_from
            news, seen = conversation.lines[seen:], len(conversation.lines)
            for line in news:
                if line.kind == "disconnected":
                    raise Failed(f"The connection ended while idle, with no heartbeat: {line.reason()}.")
                if line.is_to_client("test_request"):
                    asked.add(line.get("112"))
                elif line.is_from_client("heartbeat"):
                    if line.get("112") not in asked:
                        return True
                elif line.is_inbound:
                    idle_from = time.monotonic()
            if not news and time.monotonic() - idle_from >= idle_s:
                raise Failed(
                    f"The client sent no heartbeat unprompted in {idle_s:.0f} s; its interval is {interval} s."
                )
            return None

        scene.on_wait(f"a heartbeat, due every {interval} s")
        if scene.watch(seconds + _TIMER_SLACK_S, look):
            return f"It sent a heartbeat of its own accord; its interval is {interval} s."
        raise NotSeen(f"The client was never idle for its interval of {interval} s, so no heartbeat fell due.")

    def _interval(self, scene: Scene) -> int:
        session_id = scene.session()["id"]
        interval: int | None = next(s["heartbeat_s"] for s in scene.exchange.sessions() if s["id"] == session_id)
        if interval is None:
            raise Failed("The client is not connected.")
        if interval == 0:
            raise NotSeen("HeartBtInt(108) is 0, which turns heartbeats off. Log on with 30 or less.")
        if interval > max(scene.chosen_wait_s or 0, self.wait_s or 0, _LONGEST_INTERVAL_S):
            raise NotSeen(
                f"A heartbeat every {interval} s is too long to wait for. "
                f"Log on with a HeartBtInt(108) of 30 or less, or give --wait {interval}."
            )
        return interval
