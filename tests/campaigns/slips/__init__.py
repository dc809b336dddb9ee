"""A seeded rater who means one thing and does another, at the real window."""
