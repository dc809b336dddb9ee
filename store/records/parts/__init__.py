"""One record as a part of a visit: what it leaves to colleagues, and what it reads from their parts."""
