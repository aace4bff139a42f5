"""Ports, their sessions and messages, and the faults that wait for them."""

from typing import Literal

from longlife.gateway.web.api.answers.common import Answer
from longlife.gateway.web.api.sessions import FaultKind


class Port(Answer):
    name: str
    port: int
    member: str
    dialect: Literal["standard", "nasdaq"]
    designation: Literal["none", "retail", "retail-elo"]
    comp_ids: list[str]
    """Empty when any SenderCompID may log on."""
    reset: Literal["never", "logon", "daily"]
    cancel_on_disconnect: bool
    custom_tags: bool
    last_update_time: bool
    checks: Literal["normal", "strict", "lenient"]
    any_target: bool
    any_symbol: bool
    drop_copy: bool
    messages_per_second: int
    """0 for no limit."""
    protocol: Literal["fix", "ouch-4.2", "ouch-5.0"]
    static_pricing: Literal["stay", "cancel", "display"]
    post_only: Literal["slide", "cancel"]
    late_orders: Literal["reprice", "reject"]
    needs_password: bool
    tls: bool


class Session(Answer):
    id: int
    port: str
    member: str
    comp_id: str
    target_comp_id: str | None
    """What it calls us, on a port with `any_target`, if that is not our own CompID."""
    version: Literal[
        "FIX.4.0",
        "FIX.4.1",
        "FIX.4.2",
        "FIX.4.3",
        "FIX.4.4",
        "FIX.5.0",
        "FIX.5.0SP1",
        "FIX.5.0SP2",
        "OUCH.4.2",
        "OUCH.5.0",
    ]
    state: Literal["offline", "awaiting_logon", "active", "logging_out", "closed"]
    peer: str | None
    heartbeat_s: int | None
    next_in: int
    next_out: int
    missed_from: int | None


class FixField(Answer):
    tag: int
    """On OUCH, the field's offset or the option's tag."""
    name: str | None
    value: str
    """Its bytes, read as Latin-1."""
    meaning: str | None
    """A coded value in words."""
    at_fault: bool = False
    """A Reject names it."""


class RejectCause(Answer):
    sequence: int
    tag: int | None
    name: str | None
    value: str | None
    """Null if the field was missing, or its message is not in this answer."""


class FixMessage(Answer):
    direction: Literal["in", "out"]
    """As the exchange sees it."""
    sequence: int
    type: str
    name: str
    is_reject: bool
    fields: list[FixField]
    explanation: str | None = None
    """Our code and sentence, where the port's dialect has no room for them; or what a lenient port overlooked."""
    tolerated: str | None = None
    """The mistakes that a lenient port overlooked, and nothing else."""
    cause: RejectCause | None = None
    """Of a Reject or a BusinessMessageReject."""
    cursor: int | None = None
    """Among a session's messages: give it as `after` for those that follow."""
    time: str | None = None
    """When it came or was sent, by the real clock, in UTC."""
    event: Literal["connected", "disconnected", "reset", "fault", "resent", "heartbeat", "login_accepted"] | None = None
    """Only with `events=true`. An event has no fields, and its `explanation` says more."""


class ArmedFault(Answer):
    """It has only the fields that its kind takes."""

    port: str
    comp_id: str | None
    kind: FaultKind
    count: int | None = None
    ms: int | None = None
    text: str | None = None
    next_in: int | None = None
    next_out: int | None = None
    shares: list[int] | None = None
    price: str | None = None


class FaultResult(ArmedFault):
    armed: bool
    """True if it waits for its session to log on or for its request, false if it has struck."""
