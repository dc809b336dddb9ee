"""The hub's database: its tables, connections and transactions."""
