"""What a step is made of: actions of the exchange, and expectations of the client."""

from collections.abc import Callable
from decimal import Decimal
from typing import Annotated, Any, Self
from urllib.parse import quote

from pydantic import Field, StringConstraints, model_validator

from longlife.certify.scene import Scene
from longlife.config.schema import Section

Text = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=2000)]
Seconds = Annotated[float, Field(gt=0, le=86_400)]
Shares = Annotated[int, Field(strict=True, ge=1, le=999_999)]
Count = Annotated[int, Field(strict=True, ge=1, le=1000)]
Price = Annotated[Decimal, Field(gt=0, lt=200_000, decimal_places=4)]
Route = Annotated[str, Field(pattern=r"^/")]


class Move(Section):
    def play(self, scene: Scene) -> str:
        """Returns a sentence on what happened, or raises one of the endings in `outcome.py`."""
        raise NotImplementedError


class Action(Move):
    """Written { do = "..." }."""


class Expectation(Move):
    """Written { expect = "..." }."""

    wait_s: Seconds | None = None
    otherwise: Text | None = None  # said after the reason for a failure


class Comparison(Section):
    """One value in an answer of the HTTP API."""

    path: Route
    key: Text
    equals: str | bool | int

    @model_validator(mode="after")
    def _is_one_line(self) -> Self:
        if not self.path.isprintable():
            raise ValueError("path holds a control character")
        return self

    def difference(self, scene: Scene) -> str:
        path = filled_in(self.path, scene)
        value: Any = scene.exchange.call("GET", path)
        for part in self.key.split("."):
            value = value.get(part) if isinstance(value, dict) else None
        return "" if value == self.equals else f"{self.key} of {path} is {value!r}, not {self.equals!r}."


def filled_in(path: str, scene: Scene) -> str:
    values: dict[str, Callable[[], object]] = {
        "{order}": scene.order_id,
        "{symbol}": scene.symbol,
        "{member}": lambda: scene.port["member"],
    }
    for placeholder, value in values.items():
        if placeholder in path:
            path = path.replace(placeholder, quote(str(value()), safe=""))
    return path
