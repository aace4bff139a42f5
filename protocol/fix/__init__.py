"""FIX 4.2 and 4.4: the codec, the session protocol and the data dictionary."""
