"""Taking changes back: undoing answers, and reviewing or discarding an amendment."""
