"""`longlife audit`: drives the judges of `gateway/findings` from a data directory, a FIX log or a capture.

Start at run.py. A file may show less than the exchange sees, so each part says what it could not judge.
"""
