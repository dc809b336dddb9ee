"""The hub's side of a sync: enrolling devices, taking their uploads and answering them."""
