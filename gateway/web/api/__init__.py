"""The HTTP API. It knows nothing of the console.

Start at `routes.py`, which lists the modules that hold routes. `answers/` and `openapi.py` describe them.
"""
