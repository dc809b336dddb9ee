"""The monitors' pages: rendered on the server, without any script."""
