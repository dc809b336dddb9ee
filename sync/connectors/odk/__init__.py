"""Delivery to an ODK Central project."""
