"""Every finding: how grave it is, why it would hurt in production, and what to change."""

from typing import NamedTuple

ERROR, WARNING = "error", "warning"


class Code(NamedTuple):
    severity: str
    harm: str
    remedy: str
    ouch_remedy: str = ""
    most_cases: int = 1  # more, where one code has many causes

    def remedy_for(self, ouch: int) -> str:
        return self.ouch_remedy if ouch and self.ouch_remedy else self.remedy


CODES = {
    "LOGON_REFUSED": Code(
        ERROR,
        "A client that is not let in can neither trade nor cancel, and most venues do not say why.",
        "Correct what the reason names, and log on again.",
        most_cases=3,
    ),
    "INVALID_MESSAGE": Code(
        ERROR,
        "The message was not acted on, so an order or a cancel in it never happened, and no report will say so.",
        "Correct the field or the framing, and treat a Reject (35=3) as a refusal of the message that it names.",
        "Lay the message out as this version of OUCH has it.",
        3,
    ),
    "MISSED_MESSAGES": Code(
        ERROR,
        "A fill or a cancel in a gap is never seen, so the client's position and open orders are wrong.",
        "When MsgSeqNum(34) is higher than expected, on a Logon too, send a ResendRequest (35=2) for the gap.",
        "Count the sequenced packets, keep the count, and ask for the next one in the Login Request, not for 0.",
    ),
    "SEQUENCE_TOO_LOW": Code(
        ERROR,
        "A venue ends the session at once, and refuses each Logon until the numbers are mended.",
        "Store both numbers across restarts. Mark a resend with PossDupFlag(43)=Y, and a new start with "
        "ResetSeqNumFlag(141)=Y.",
    ),
    "IGNORED_RESEND_REQUEST": Code(
        ERROR,
        "A venue holds back everything after a gap until it is filled, so later orders and cancels do nothing.",
        "Answer with the messages again and PossDupFlag(43)=Y, or with a SequenceReset (35=4) and GapFillFlag(123)=Y.",
    ),
    "IGNORED_TEST_REQUEST": Code(
        ERROR,
        "A venue takes the line for dead and drops it, which may cancel the session's orders.",
        "Answer at once with a Heartbeat (35=0) that has the same TestReqID(112).",
    ),
    "DUPLICATE_CLORDID": Code(
        ERROR,
        "The request is refused or silently ignored, and reports on the first order look like answers to it.",
        "Give every order, cancel and replace a ClOrdID(11) that is new that day, across restarts too.",
        "Give every order a new token, or a higher UserRefNum, across restarts too. Only an exact copy may repeat one.",
    ),
    "RESET_LOST_REPORTS": Code(
        WARNING,
        "Reports from before a reset cannot be asked for, so the client never learns of those fills and cancels.",
        "Log on with the stored numbers and recover the gap. After a reset, ask for each open order's status.",
        "Name the last session in the Login Request, and read it to its end.",
    ),
    "STALE_ORDER_STATE": Code(
        WARNING,
        "The client's view of its orders is not the venue's, so it believes in shares that are not there.",
        "Apply each report: an order that is filled, cancelled or rejected is over, and a replace gives it a new id.",
    ),
    "LATE_HEARTBEAT": Code(
        WARNING,
        "A venue drops a line that is silent for too long, which may cancel the session's orders.",
        "Send a Heartbeat (35=0) whenever nothing has been sent for HeartBtInt(108) seconds, from a thread of its own.",
        "Send a Client Heartbeat whenever nothing has been sent for a second.",
    ),
    "CLOCK_SKEW": Code(
        WARNING,
        "Venues reject a SendingTime(52) that is far from their own, and an audit trail needs the true time.",
        "Keep the clock in step, and write the real time in UTC as each message goes, not a simulated or local time.",
    ),
    "NO_LOGOUT": Code(
        WARNING,
        "A venue cannot tell this from a crash, and the client cannot know that it had every report.",
        "Send a Logout (35=5), and wait for the answer before closing the socket.",
        "Send a Logout Request before closing the socket.",
    ),
    "SELF_TRADE": Code(
        WARNING,
        "A trade with no change of owner can be a wash trade, and it pays fees on both sides.",
        "Cancel the resting order before crossing it, or ask for self-match prevention.",
    ),
    "EARLY_ELO_CANCEL": Code(
        WARNING,
        "A member loses Extended Life Priority if more than 1% of its ELO orders are altered that early.",
        "Leave an ELO order alone for its minimum life, or send it without ELO.",
    ),
}
