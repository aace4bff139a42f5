"""Replays captured sessions and recorded markets, and compares a flow with ELO off and on."""
