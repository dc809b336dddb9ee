"""The small kit from which every screen is built."""
