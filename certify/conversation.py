"""Finds the client's session, and follows its messages."""

from longlife.certify.outcome import View
from longlife.certify.wire import Answer, Line
from longlife.testkit.exchange import Exchange

_PAGE = 1000
_REQUESTS = ("order", "cancel", "replace")


class Conversation:
    """Of the first session on the port that logs on from now, or of that CompID's."""

    def __init__(self, exchange: Exchange, port: View, comp_id: str | None) -> None:
        self.lines: list[Line] = []
        self.requests: list[int] = []  # the lines that are orders, cancels and replaces, less those sent again
        self.session: View | None = None
        self._exchange = exchange
        self._port = port
        self._comp_id = comp_id and (comp_id if port["protocol"] == "fix" else comp_id.upper())
        self._seen: set[tuple[str, str]] = set()
        self._cursor = 0
        self._cursors = {each["id"]: self._latest_cursor(each) for each in self._candidates()}

    def _candidates(self) -> list[View]:
        return [
            each
            for each in self._exchange.sessions()
            if each["port"] == self._port["name"] and self._comp_id in (None, each["comp_id"])
        ]

    def _latest_cursor(self, session: View) -> int:
        latest = self._exchange.call("GET", f"/sessions/{session['id']}/messages?events=true&limit=1")
        return int(latest[-1]["cursor"]) if latest else 0

    def _page(self, session: View, cursor: int) -> list[Line]:
        query = f"events=true&limit={_PAGE}&after={cursor}"
        views = self._exchange.call("GET", f"/sessions/{session['id']}/messages?{query}")
        return [Line(view, self._port["protocol"]) for view in views]

    def _find_session(self) -> None:
        for session in self._candidates():
            cursor = self._cursors.get(session["id"], 0)
            page = self._page(session, cursor)
            if any(line.kind == "connected" for line in page):
                self.session, self._cursor = session, cursor
                return
            if page:
                self._cursors[session["id"]] = page[-1].cursor

    def poll(self) -> bool:
        """True if anything came. It reads one page, so that a flood cannot hold it."""
        if self.session is None:
            self._find_session()
        page = self._page(self.session, self._cursor) if self.session else []
        for line in page:
            self._cursor = line.cursor
            if line.is_from_client(*_REQUESTS):
                if not (line.may_be_repeat and (line.kind, line.id) in self._seen):
                    self.requests.append(len(self.lines))
                self._seen.add((line.kind, line.id))
            self.lines.append(line)
        return bool(page)

    def answer(self, at: int) -> tuple[Answer, Line] | None:
        """To the request on that line. OUCH refuses some in silence, and then the request carries the reason."""
        request = self.lines[at]
        for line in self.lines[at + 1 :]:
            if answer := line.answer_to(request):
                return answer, line
            if line.is_inbound and request.explanation and not request.is_fix:
                break
        return ("refused", request) if request.explanation and not request.is_fix else None

    def is_connected(self) -> bool:
        kinds = (line.kind for line in reversed(self.lines) if line.kind in ("connected", "disconnected"))
        return next(kinds, "") == "connected"
