"""The background market's quotes on named venues. Each function gives the commands to run."""

from random import Random

from longlife.engine.model.listing import Listing
from longlife.engine.model.terms import NO_PRICE
from longlife.engine.model.venues import UNNAMED
from longlife.engine.routing.quoting import VenueQuote, find_venue
from longlife.gateway.core.commands import Command, venue_command

AWAY_TICKS = 2  # from the fair price to each side of the away quote
_MOST_LOTS = 5


def quotes_around(listing: Listing, names: tuple[str, ...], fair: int, tick: int, random: Random) -> list[Command]:
    """One venue sets each side of the away quote, and the others join it or stand a tick or two behind."""
    commands = withdrawals(listing, (UNNAMED,))
    leaders = [random.choice(names) for _ in range(2)]
    for name in names:
        below, above = (AWAY_TICKS + (0 if name == leader else random.randint(0, 2)) for leader in leaders)
        bid_shares, ask_shares = (random.randint(1, _MOST_LOTS) * listing.round_lot for _ in range(2))
        quote = VenueQuote(name, fair - below * tick, fair + above * tick, bid_shares, ask_shares)
        commands.append(venue_command(listing.name, quote))
    return commands


def lacks_a_side(listing: Listing, names: tuple[str, ...]) -> bool:
    """As when routed orders have used one up."""
    venues = [find_venue(listing, name) for name in names]
    return any(venue is None or NO_PRICE in (venue.bid.price, venue.ask.price) for venue in venues)


def make_way(listing: Listing, names: tuple[str, ...]) -> list[Command]:
    """For a user's quote with no venue, which then moves the fair price, as it does where there are no venues."""
    unnamed = find_venue(listing, UNNAMED)
    return withdrawals(listing, names) if unnamed and (unnamed.bid.price or unnamed.ask.price) else []


def withdrawals(listing: Listing, names: tuple[str, ...]) -> list[Command]:
    quoted = [name for name in names if find_venue(listing, name) is not None]
    return [venue_command(listing.name, VenueQuote("" if name == UNNAMED else name, 0, 0)) for name in quoted]
