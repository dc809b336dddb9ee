"""Long, seeded experiments on durability and delivery: `python -m tests.campaigns`."""
