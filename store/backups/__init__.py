"""Encrypted backups: their file format, and the schedule of automatic ones."""
