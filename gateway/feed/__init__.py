"""The ITCH feed on the network."""
