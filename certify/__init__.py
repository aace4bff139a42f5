"""`longlife certify`: takes a client through a plan, and judges it by what it does on the wire.

Start at `run.py`. The exchange is reached only over HTTP, through the test kit.
"""
