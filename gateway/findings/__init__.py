"""What a client got wrong. It has no sockets and no clock, so the running exchange and `longlife audit` share it.

Start at judge.py. `codes.py` words each finding, and `ledger.py` keeps them.
"""
