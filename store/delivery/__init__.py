"""Records from signing onwards: the outbox, what comes back from the EDC, and conflicts."""
