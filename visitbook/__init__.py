"""The command line and the demo."""

__version__ = "0.2.0"
