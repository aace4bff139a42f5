"""What the route modules share."""

from typing import Annotated

from fastapi import Depends, Request
from pydantic import BaseModel, ConfigDict

from longlife.gateway.running import Running


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid")


async def _current(request: Request) -> Running:
    running: Running = request.app.state.running
    running.venue.catch_up()
    return running


Server = Annotated[Running, Depends(_current)]
