"""The Outbox page: what waits to be sent, reconciliation and USB sticks."""
