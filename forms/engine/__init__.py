"""The engine: it builds a study's rules into a graph, and evaluates answers with them."""
