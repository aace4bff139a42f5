"""What the route modules share."""

from typing import Annotated

from fastapi import Depends, Path, Request
from pydantic import BaseModel, ConfigDict

from longlife.gateway.running import Running

Id = Annotated[int, Path(ge=0, lt=2**62)]


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid")


async def _current(request: Request) -> Running:
    running: Running = request.app.state.running
    running.venue.catch_up()
    return running


Server = Annotated[Running, Depends(_current)]
