"""Specs, expressions, validation and scores; reading tables and dictionaries."""

from forms import old_imports

old_imports.install()
