"""Keeps, from a FIX session's requests and reports, what the order rules need to know."""

import re
from dataclasses import dataclass

from longlife.gateway.findings.judge import SECOND_NS, Judge
from longlife.gateway.findings.seen import Seen
from longlife.protocol.fix import tags
from longlife.protocol.fix.values import printable

MOST_IDS = 200_000  # for each session; the older half is then forgotten
ELO_LIFE_NS = SECOND_NS  # as filed; a file does not say what its venue was set to
_NIGHT_NS = 4 * 3600 * SECOND_NS
_FINISHED = {b"2": "filled", b"4": "cancelled", b"C": "expired"}
_OUR_MATCH = re.compile(rb"T([0-9]+)\.[0-9]+")
_TRD_MATCH_ID = 880


@dataclass(slots=True)
class _Id:
    used_by: Seen | None
    state: str = "sent"  # then live, refused, or the word for how it ended
    told_ns: int = 0
    told_by: Seen | None = None
    elo_from_ns: int = 0


class FixOrders:
    def __init__(self, judge: Judge) -> None:
        self._judge = judge
        self._ids: dict[bytes, _Id] = {}
        self._unanswered: dict[int, bytes] = {}  # by MsgSeqNum
        self._reused: dict[bytes, tuple[_Id, Seen]] = {}  # until the venue's answer shows that it is a new day
        self._last_fill: tuple[tuple[bytes, ...], Seen] | None = None
        self._trades = False  # unlike a drop copy, which hears of other sessions' orders

    def has_live(self) -> bool:
        return any(each.state == "live" for each in self._ids.values())

    def request(self, message: Seen, now_ns: int) -> None:
        kind, name = message[tags.MSG_TYPE], message[tags.CL_ORD_ID]
        if kind not in (b"D", b"F", b"G") or not name:
            return
        self._trades = True
        earlier, old = self._ids.get(name), self._ids.get(message[tags.ORIG_CL_ORD_ID])
        if earlier is not None and earlier.state not in ("rejected", "refused") and not _is_new_day(earlier, message):
            if not message.is_repeat():
                self._settle(name, None)
                self._reused[name] = (earlier, message)
            return
        self._remember(name, _Id(_light(message)))
        self._unanswered[message.integer(tags.MSG_SEQ_NUM)] = name
        if len(self._unanswered) > 1000:
            del self._unanswered[next(iter(self._unanswered))]
        if kind != b"D" and old is not None and old.told_ns and not message.is_repeat():
            shown = message.shown(tags.ORIG_CL_ORD_ID)
            self._judge.named_finished_order(shown, old.state, old.told_ns, now_ns, lambda: [old.told_by, message])

    def _remember(self, name: bytes, known: _Id) -> _Id:
        if len(self._ids) >= MOST_IDS:
            self._ids = dict(list(self._ids.items())[MOST_IDS // 2 :])
        self._ids[name] = known
        return known

    def report(self, message: Seen, now_ns: int) -> None:
        kind, name = message[tags.MSG_TYPE], message[tags.CL_ORD_ID]
        if kind in (b"3", b"j"):
            self._refuse(self._unanswered.get(message.integer(tags.REF_SEQ_NUM), b""))
        elif kind == b"2":  # those that it never had may rightly be sent anew
            for number, lost in self._unanswered.items():
                if number >= message.integer(tags.BEGIN_SEQ_NO):
                    self._refuse(lost)
        elif kind in (b"8", b"9") and name:
            is_refusal = kind == b"9" or b"8" in (message[tags.EXEC_TYPE], message[tags.ORD_STATUS])
            is_about_reuse = name in self._reused and (is_refusal or self._reused[name][0].state != "sent")
            if is_about_reuse and self._settle(name, message) and is_refusal:
                return
            if kind == b"9":
                self._refuse(name)
            elif message[tags.EXEC_TYPE] != b"I" and message[tags.EXEC_TRANS_TYPE] != b"3":
                self._execution(message, name, now_ns)

    def _refuse(self, name: bytes) -> None:
        if name in self._ids and self._ids[name].state == "sent":
            self._ids[name].state = "refused"

    def _settle(self, name: bytes, answer: Seen | None) -> bool:
        """Whether the id was wrongly used again."""
        if name not in self._reused:
            return False
        earlier, request = self._reused.pop(name)
        if answer is not None and answer[tags.MSG_TYPE] == b"8" and earlier.told_by is not None:
            days = {each[tags.TRANSACT_TIME][:8] for each in (earlier.told_by, answer)}
            is_new_day = len(days - {b""}) == 2 and answer[tags.ORD_STATUS] == b"0"
            if is_new_day or (request[tags.ORIG_CL_ORD_ID] == name and answer[tags.ORD_STATUS] in (b"4", b"6")):
                return False  # or a venue that lets a cancel go under its order's id
        if earlier.state in ("rejected", "refused"):
            return False
        self._judge.reused_id(printable(name), lambda: [earlier.used_by, request, answer])
        return True

    def _execution(self, report: Seen, name: bytes, now_ns: int) -> None:
        status, event = report[tags.ORD_STATUS], report[tags.EXEC_TYPE] or report[tags.ORD_STATUS]
        known = self._ids.get(name) or self._remember(name, _Id(None))
        old = self._ids.get(report[tags.ORIG_CL_ORD_ID]) if report[tags.ORIG_CL_ORD_ID] != name else None
        if event == b"8" or status == b"8":
            if known.state == "sent":
                _end(known, "rejected", report, now_ns)
            return
        if status in (b"6", b"E"):
            return
        if event in (b"4", b"5") and old is not None and not old.told_ns:
            if old.elo_from_ns and known.used_by is not None:
                lived_ns = report.time_ns(tags.TRANSACT_TIME) - old.elo_from_ns
                shown = [old.told_by, known.used_by, report]
                self._judge.altered_elo(report.shown(tags.ORIG_CL_ORD_ID), lived_ns, ELO_LIFE_NS, lambda: shown)
            _end(old, "replaced" if event == b"5" else "cancelled", report, now_ns)
        if status in _FINISHED:
            _end(known, _FINISHED[status], report, now_ns)
        elif known.state != "replaced" and not (known.told_ns and report.is_repeat()):  # a bust can bring one back
            known.state, known.told_ns, known.told_by = "live", 0, _light(report)
            if event == b"0" and report[tags.EXTENDED_LIFE_PRIORITY] == b"Y":
                known.elo_from_ns = report.time_ns(tags.TRANSACT_TIME)
        is_new = report[tags.EXEC_TRANS_TYPE] in (b"", b"0") and not report.is_repeat()
        if event in (b"F", b"1", b"2") and is_new and self._trades and report[tags.LAST_QTY].strip(b"0."):
            self._fill(report)

    def _fill(self, report: Seen) -> None:
        """Most venues name no match, and there two fills are one trade if all their terms and their times agree."""
        ours = _OUR_MATCH.fullmatch(report[tags.EXEC_ID]) or _OUR_MATCH.fullmatch(report[tags.TEXT])
        moment = report[tags.TRANSACT_TIME] if b"." in report[tags.TRANSACT_TIME] else report[tags.EXEC_ID]
        shared = (report[tags.SYMBOL], report[tags.LAST_PX], report[tags.LAST_QTY])
        match = (ours[1],) if ours else (report[_TRD_MATCH_ID] or moment, *shared)
        last, self._last_fill = self._last_fill, (match, report)
        if last is not None and last[0] == match and match[0] and _buys(last[1]) != _buys(report):
            terms = (report.shown(tags.LAST_QTY), report.shown(tags.SYMBOL), report.shown(tags.LAST_PX))
            self._judge.traded_with_itself(*terms, lambda: [last[1], report])

    def finish(self) -> None:
        """Some venues ignore a repeated id."""
        for name in list(self._reused):
            self._settle(name, None)


def _light(message: Seen) -> Seen:
    """Without its parsed fields, which are most of its size."""
    return Seen(message.kind, message.raw, message.wall_ns, where=message.where)


def _end(known: _Id, state: str, report: Seen, now_ns: int) -> None:
    if not known.told_ns:
        known.state, known.told_ns, known.told_by = state, max(now_ns, 1), _light(report)


def _is_new_day(earlier: _Id, request: Seen) -> bool:
    first = earlier.used_by
    if first is None:  # only a report has named it, which a file may have out of order
        return True
    is_other_date = first[tags.SENDING_TIME][:8] != request[tags.SENDING_TIME][:8]
    return is_other_date and abs(request.time_ns(tags.SENDING_TIME) - first.time_ns(tags.SENDING_TIME)) > _NIGHT_NS


def _buys(report: Seen) -> bool:
    return report[tags.SIDE] in (b"1", b"3")
