"""An order ticket, and the FIX fields that say the same. The port's gates judge it as they judge any other order."""

from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, WithJsonSchema

from longlife.engine.model.prices import format_price, parse_price
from longlife.engine.model.terms import Capacity
from longlife.gateway.web.api.common import Body
from longlife.protocol.fix import tags as tag
from longlife.protocol.fix.fields import DATA_AFTER_LENGTH, HEADER, SECRETS, TRAILER, label
from longlife.protocol.vocabulary import PEG, ROUTE, SIDE, TIME_IN_FORCE, TYPE, Term, fix_fields

Fields = dict[int, str]

_NOT_FOR_TICKETS = {*HEADER, *TRAILER, *SECRETS, *DATA_AFTER_LENGTH, *DATA_AFTER_LENGTH.values(), tag.CL_ORD_ID}
_CAPACITIES = {Capacity.AGENCY: "A", Capacity.RISKLESS: "R", Capacity.PRINCIPAL: "P"}


def _check_text(text: str) -> str:
    """With no control character, a value cannot end its field and start another."""
    if not (text.isascii() and text.isprintable()):
        raise ValueError("must be printable ASCII")
    return text


def _check_tags(fields: Fields) -> Fields:
    for number in fields:
        if number in _NOT_FOR_TICKETS or not 1 <= number <= 999_999:
            raise ValueError(f"{label(number)} cannot be set here")
    return fields


def _named_in(term: Term) -> BeforeValidator:
    return BeforeValidator(lambda spelling: term.word(spelling).name)


def _listing(term: Term) -> WithJsonSchema:
    description = "; ".join(f"{' or '.join(word.spellings)}: {word.label}" for word in term.words)
    return WithJsonSchema({"type": "string", "enum": list(term.by_spelling), "description": f"{description}."})


Text = Annotated[str, Field(min_length=1, max_length=256), AfterValidator(_check_text)]
Limit = Annotated[str, AfterValidator(lambda text: format_price(parse_price(text))), Field(examples=["150.00"])]


class Ticket(Body):
    port: str = Field(description="The name of the port whose member, designation and gates apply.")
    symbol: Text
    side: Annotated[str, _named_in(SIDE), _listing(SIDE)]
    shares: Annotated[int, Field(strict=True, ge=0, le=10**9)]
    price: Limit | None = None
    type: Annotated[str, _named_in(TYPE), _listing(TYPE)] = "price_to_comply"
    time_in_force: Annotated[str, _named_in(TIME_IN_FORCE), _listing(TIME_IN_FORCE)] = "mday"
    peg: Annotated[str, _named_in(PEG), _listing(PEG)] | None = None
    route: Annotated[str, _named_in(ROUTE), _listing(ROUTE)] | None = None
    capacity: Capacity | None = None
    retail: StrictBool | None = Field(None, description="Tag 20006. Null leaves it to the port.")
    elo: StrictBool | None = Field(None, description="Tag 5703. Null leaves it to the port.")
    cl_ord_id: Text | None = Field(None, description="Null makes one up.")
    tags: Annotated[dict[int, Text], Field(max_length=32), AfterValidator(_check_tags)] = Field(
        {}, description="Further FIX body fields by number. They override what the rest of the ticket sets."
    )

    def fix_fields(self) -> Fields:
        fields = {tag.SYMBOL: self.symbol, **SIDE.word(self.side).fix, tag.ORDER_QTY: str(self.shares)}
        fields |= fix_fields(
            [TYPE.word(self.type), TIME_IN_FORCE.word(self.time_in_force), PEG.word(self.peg or "none")]
        )
        fields |= ROUTE.word(self.route or "none").fix
        if self.time_in_force == "mday":
            del fields[tag.TIME_IN_FORCE]  # FIX's default goes unsaid
        if self.price:
            fields[tag.PRICE] = self.price
        if self.capacity:
            fields[tag.ORDER_CAPACITY] = _CAPACITIES[self.capacity]
        if self.retail is not None:
            fields[tag.CUSTOMER_TYPE] = "R" if self.retail else "N"
        if self.elo is not None:
            fields[tag.EXTENDED_LIFE_PRIORITY] = "Y" if self.elo else "N"
        return fields | self.tags
