"""The widgets for the lines of a form."""
