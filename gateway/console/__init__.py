"""The live console: its files, and the stream that pushes the exchange's state to it."""
