"""The command line and the demo: parse, call, print."""

__version__ = "0.1.0"
