"""Reads a FIX capture whole, then plays its requests."""

import sqlite3
from contextlib import closing
from pathlib import Path

from longlife.engine.model.rulebook import FILED_RULES
from longlife.engine.model.schedule import format_time
from longlife.gateway.server.from_config import holding_period_ns
from longlife.recordings.counts import ReplayError
from longlife.recordings.sources import Source, unknown_format
from longlife.replay.fix.checker import Checker
from longlife.replay.fix.offline import OfflineExchange
from longlife.replay.fix.pairing import pair_up
from longlife.replay.fix.remote import RemoteExchange
from longlife.replay.fix.sorting import put_in_order
from longlife.replay.fix.spool import Spool
from longlife.replay.fix.timeline import start_time_ns, steps_in_order
from longlife.replay.fix.venue import read_reports
from longlife.replay.journal.exports import open_exports
from longlife.replay.options import Options
from longlife.replay.summary import Summary, add_books, add_verdict, summarise


def replay_fix(path: Path, source: Source, options: Options) -> Summary:
    assert source.messages is not None
    try:
        unit = "line" if source.format == "fix-log" else "packet"
        with closing(Spool(source.counts, unit, options.verify)) as spool:
            spool.fill(source.messages)
            if not spool.messages:
                raise unknown_format(path, source)
            put_in_order(spool)
            pair_up(spool)
            read_reports(spool)
            _check_options(path, spool, options)
            if not any(session.has_requests for session in spool.sessions):
                summary = summarise(source.format, source.counts, None, None)
                summary["notes"] += [_why_no_orders(spool), *spool.tally.notes()]
                summary["caveats"] = _caveats(spool)
                return summary
            return _Play(source, spool, options).run(path)
    except sqlite3.OperationalError as error:
        raise ReplayError(f"Cannot sort {path} in the temporary directory: {error}.") from None


def _caveats(spool: Spool) -> dict[str, int]:
    left_out = sum(session.reports_left_out for session in spool.sessions)
    counts = spool.tally.caveats() | {"repeated_messages": spool.repeats, "left_out_reports": left_out}
    return {name: count for name, count in sorted(counts.items()) if count}


def _why_no_orders(spool: Spool) -> str:
    why = " The log has only reports, and none acknowledges a new order." if spool.sessions else ""
    return f"No order could be read.{why}"


def _check_options(path: Path, spool: Spool, options: Options) -> None:
    if options.verify and not any(session.has_requests and session.has_reports for session in spool.sessions):
        raise ReplayError(f"{path} holds no order with execution reports, so --verify has nothing to compare.")
    names = {session.name for session in spool.sessions}
    for name in options.sessions.keys() - names:
        raise ReplayError(f"--session names {name}, and the sessions in {path} are: {', '.join(sorted(names))}.")


class _Play:
    def __init__(self, source: Source, spool: Spool, options: Options) -> None:
        self._source, self._spool, self._options = source, spool, options
        self._checker = Checker(spool)
        self._start_ns = start_time_ns(spool)
        self._steps_a_report = 1 if options.to else 1000  # of progress
        self._is_whole = options.until is None and options.until_sequence is None

    def run(self, path: Path) -> Summary:
        spool, counts, options = self._spool, self._source.counts, self._options
        if options.to is None:
            with open_exports(path, options) as exports:
                offline = OfflineExchange(spool, counts, options, self._start_ns, self._checker, exports)
                summary = self._send_all(offline)
            add_books(summary, offline.engine, options)
        else:
            with closing(RemoteExchange(spool, counts, options, self._start_ns, self._checker)) as remote:
                remote.connect(*options.to)
                summary = self._send_all(remote)
            summary |= {"resting_orders": len(remote.leaves), "resting_shares": sum(remote.leaves.values())}
        if options.verify and self._is_whole:
            self._checker.check_nothing_is_missing()
        add_verdict(summary, options, self._checker.difference)
        if self._checker.difference is not None and not (options.config or options.to):
            summary["notes"].append(
                "A log holds no settings, away quotes or other firms' orders; see --config and --quotes."
            )
        return summary

    def _send_all(self, exchange: OfflineExchange | RemoteExchange) -> Summary:
        total = self._spool.database.execute("SELECT count(*) FROM events").fetchone()[0]
        total += sum(session.requests.count for session in self._spool.sessions)
        last_ns = self._start_ns
        for number, step in enumerate(steps_in_order(self._spool, self._options, self._start_ns)):
            exchange.send(step)
            if step.time_ns > last_ns:
                last_ns = step.time_ns
            if not number % self._steps_a_report:
                self._options.progress(number, total)
        end_ns = max(self._end_ns(last_ns), last_ns)
        notes = exchange.finish(end_ns)
        summary = summarise(self._source.format, self._source.counts, format_time(self._start_ns), format_time(end_ns))
        summary["notes"] += [*self._doubts(), *self._spool.tally.notes(), *self._remarks(), *notes]
        summary["caveats"] = _caveats(self._spool)
        return summary

    def _end_ns(self, last_request_ns: int) -> int:
        """Timers go on after the last request: to the last report, or without reports until any M-ELO has matured."""
        options, spool = self._options, self._spool
        if options.until_sequence is not None:
            return last_request_ns
        hold_ns = holding_period_ns(options.config) if options.config else FILED_RULES.melo_holding_period_ns
        end_ns = spool.last_report_ns or max(0 if options.to else spool.last_sent_ns, last_request_ns + hold_ns)
        return end_ns if options.until is None else min(end_ns, options.until.epoch_ns(self._start_ns))

    def _doubts(self) -> list[str]:
        """What bears on the whole result."""
        spool, notes = self._spool, []
        recorded, replayed = spool.shares_traded_within, self._source.counts.shares_traded
        shows_every_fill = all(session.has_reports for session in spool.sessions)
        if recorded != replayed and shows_every_fill and self._is_whole and not self._options.to:
            notes.append(
                f"The replay traded {replayed:,} shares, where the recorded fills show {recorded:,} traded between the "
                "log's own orders."
            )
        for session in spool.sessions:
            if session.is_left_out:
                notes.append(
                    f"The session {session.name} has only reports, as a drop copy does, and was left out. "
                    f"Its reports: {session.reports_left_out:,}."
                )
            elif self._options.verify and not session.has_reports:
                notes.append(f"The session {session.name} has no reports, so its own were not verified.")
        return notes

    def _remarks(self) -> list[str]:
        spool, notes = self._spool, []
        if spool.repeats:
            notes.append(f"Resent or repeated messages, which count once: {spool.repeats:,}.")
        if spool.is_reordered:
            notes.append("The messages were out of order, and were sorted by SendingTime(52) and MsgSeqNum(34).")
        return notes
