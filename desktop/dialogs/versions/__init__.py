"""What a version of the study changes, switching it on, and moving records to it."""
