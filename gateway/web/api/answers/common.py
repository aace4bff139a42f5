"""What every answer is made of."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

Price = Annotated[str, Field(pattern=r"^-?[0-9]+\.[0-9]{2,6}$", examples=["150.00"])]
Time = Annotated[str, Field(json_schema_extra={"format": "date-time"}, examples=["2017-07-10T10:00:00-04:00"])]


class Answer(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


class Error(Answer):
    code: str
    """Stable, for programs."""
    detail: str
    """The cause, for people."""
