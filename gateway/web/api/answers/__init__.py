"""The shapes of the answers, for the OpenAPI schema alone. A test holds real answers to them. Start at `common.py`."""
