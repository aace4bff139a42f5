"""A plan, as its file has it. docs/certify.md explains each key."""

from typing import Annotated, Any, Literal

from pydantic import Field

from longlife.certify.moves import Move, Seconds, Text
from longlife.config.schema import Section


class Step(Section):
    name: Text
    ask: Text
    protocol: Literal["fix", "ouch"] | None = None
    client: tuple[Move, ...] = ()
    exchange: tuple[Move, ...] = ()
    then: tuple[Move, ...] = ()

    def moves(self) -> tuple[Move, ...]:
        return self.client + self.exchange + self.then


class Plan(Section):
    name: Text
    port: Text = "sandbox"
    within_s: Seconds | None = None
    settings: dict[str, Any] = Field(default_factory=dict)
    setup: tuple[Move, ...] = ()
    steps: Annotated[tuple[Step, ...], Field(min_length=1)]
