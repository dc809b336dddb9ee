"""Delivery to a REDCap project."""
