"""A throw-away site with made-up participants, and a hub for it to deliver to."""
