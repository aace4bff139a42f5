"""The configuration file: its schema, its loader, the embedded default and commented examples."""
