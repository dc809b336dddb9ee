"""The demo's banner, and the scripted visit that runs when there is no display."""
