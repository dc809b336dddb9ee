"""A participant's course in the study: their state, what is due, and what is out of order."""
