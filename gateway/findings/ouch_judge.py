"""The rules of OUCH and of SoupBinTCP under it."""

from longlife.gateway.findings.judge import SECOND_NS, Evidence, Judge, numbered, seconds
from longlife.gateway.findings.seen import Seen
from longlife.protocol.ouch.codec import decode_request
from longlife.protocol.ouch.versions import Version

LATE_NS = 3 * SECOND_NS  # a heartbeat is due each second
_MODIFIED = ("side", "shares")


class OuchJudge(Judge):
    def skipped(self, first: int, last: int, reports: tuple[list[Seen], str] | None, login: Seen | None) -> None:
        """A login began after messages that the client never had. Unlike FIX's, this gap is the client's choice."""
        if reports is None or reports[0]:
            what = f"The client logged in past {numbered(first, last)}, which it never had."
            what += f" It lost {reports[1]}." if reports else ""
            self.find("MISSED_MESSAGES", what, lambda: [*(reports[0] if reports else ()), login])

    def fell_silent(self, silent_ns: int, now_ns: int, evidence: Evidence) -> None:
        if silent_ns >= LATE_NS and self.has_had_time(0, now_ns, LATE_NS):
            self.find("LATE_HEARTBEAT", f"The client sent nothing for {seconds(silent_ns)} or more.", evidence)


def is_copy(version: Version, terms: bytes, again: bytes, was_replaced: bool, was_modified: bool) -> bool:
    """OUCH lets any request be sent again. `terms` is the first one, with whatever has been changed since."""
    one, other = decode_request(version, terms), decode_request(version, again)
    if one["type"] != other["type"]:
        return False
    if was_replaced:
        return bool(one["symbol"] == other["symbol"])
    return all(one.get(name) == other.get(name) for name in one | other if not (was_modified and name in _MODIFIED))
