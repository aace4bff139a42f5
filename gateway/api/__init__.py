"""The HTTP API, served by FastAPI in the same event loop as the exchange."""
