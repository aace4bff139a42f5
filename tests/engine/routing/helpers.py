from longlife.engine.model.prices import format_price


def path(market, outcome, name):
    """Where, how many and at what price the order traded."""
    fills = [fill.detail for fill in outcome.all_fills if fill.name == name]
    return [
        (market.reports.away_fills.get(match, "here"), shares, format_price(price)) for shares, price, match, _ in fills
    ]


def quoted(market, side):
    return {each["venue"]: (each[side], each[f"{side}_shares"]) for each in market.book()["venues"]}
