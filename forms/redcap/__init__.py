"""Turns a REDCap data dictionary into a study."""
