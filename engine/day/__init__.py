"""What the clock and the operator set off: the day's phases, halts, pauses, circuit breakers and the ELO review.

Start at `phases.py`.
"""
