"""Colours, type, icons and the drawing that all widgets share."""
