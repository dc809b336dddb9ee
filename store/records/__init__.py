"""Visits and logs while they are being filled in, and the participants they belong to."""
