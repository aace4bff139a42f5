"""Building and releasing Longlife; none of this is installed. `setup.py` says what is compiled."""
