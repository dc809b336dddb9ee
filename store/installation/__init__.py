"""Several studies on one computer: their data folders, what waits in each, and values taken from another."""
