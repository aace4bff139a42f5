"""The members that a user configured, as the API, the console and the report show them."""

from collections.abc import Iterator
from typing import Any

from longlife.engine.engine import Engine
from longlife.engine.order import Member
from longlife.engine.views import member_view
from longlife.gateway.core.house import HOUSE_MPIDS


def configured_members(engine: Engine) -> list[Member]:
    return [member for mpid, member in engine.members.items() if mpid not in HOUSE_MPIDS]


def member_views(engine: Engine) -> Iterator[dict[str, Any]]:
    return (member_view(engine, member) for member in configured_members(engine))
