"""Draws any form from its spec. These widgets report the user's input and never access the store."""
