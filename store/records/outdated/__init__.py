"""Answers that were right when they were given, and that a later change takes back."""
