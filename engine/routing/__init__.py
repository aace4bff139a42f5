"""Rule 4758: the other markets' quotes, and the orders that are sent to them.

Start at `router.py`. `requests/returns.py` takes over when a venue with a delay answers.
"""
