"""All that comes before a session: first run, unlocking, recovery and restoring."""
