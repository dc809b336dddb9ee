"""Data only: studies, icons and translations."""
