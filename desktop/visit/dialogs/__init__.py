"""Dialogs that work on the open record."""
