"""Specs, expressions, validation and scores; reading tables and dictionaries."""
