"""Everything that sends data from this computer: the sender, the connectors, the exports and the hub."""
