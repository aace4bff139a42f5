"""The readers and the per-event loops, which the build compiles."""
