"""A log that several computers have added to: reading it whole, and taking in the others' entries."""
