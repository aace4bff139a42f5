"""The process around the engine: ports, sequencer, journal, feed, HTTP API, replay and command line."""
