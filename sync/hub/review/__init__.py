"""Monitors: their accounts, and what they do with records."""
