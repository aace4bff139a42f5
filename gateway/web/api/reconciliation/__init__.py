"""Holds what a client believes about its orders to what its session was told. Start at `comparison.py`.

The work is written as generators that yield wherever it may pause, so that a long history holds nobody up.
"""
