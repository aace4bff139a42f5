"""Market participant positions on the feed. Every member is registered in every symbol."""

from longlife.engine.model.events import FeedEvents
from longlife.engine.model.listing import Listing
from longlife.engine.model.market import MarketState


def participants(market: MarketState) -> dict[str, bool]:
    """By MPID, whether each that the feed names is a market maker."""
    if not market.rulebook.feed_lists_participants:
        return {}
    return {member.mpid: member.market_maker for member in market.settings.members}


def publish_participants(feed: FeedEvents, listings: list[Listing], old: dict[str, bool], new: dict[str, bool]) -> None:
    """Those that differ between the two."""
    changes = [(mpid, is_maker, "A") for mpid, is_maker in new.items() if old.get(mpid) != is_maker]
    changes += [(mpid, is_maker, "D") for mpid, is_maker in old.items() if mpid not in new]
    for listing in listings:
        for mpid, is_maker, state in changes:
            feed.participant(listing, mpid, is_maker, state)
