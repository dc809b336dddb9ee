"""Takes back answers that were not meant, and marks those that are in doubt."""
