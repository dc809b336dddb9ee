"""A site's side of delivery: connecting to an EDC, sending to it, and comparing with it."""
