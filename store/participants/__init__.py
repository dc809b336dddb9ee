"""What concerns a participant as a whole: statements, merging, withdrawal, transfer and erasure."""
