"""The data directory: the journal of inputs and of bytes sent, and snapshots."""
