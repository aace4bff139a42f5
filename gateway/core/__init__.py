"""The deterministic exchange: every input is sequenced and journalled, and the same inputs give the same bytes."""
