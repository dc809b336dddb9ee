"""The shared widgets from which every screen is built."""
