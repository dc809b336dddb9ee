"""All that leaves the machine: the sender, connectors, exports and the hub."""
