"""The demo in the window: its strip, and the visit that it plays when there is no display."""
