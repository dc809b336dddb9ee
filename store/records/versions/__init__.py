"""A record under another version of the study than its own."""
