"""The expression language of specs: a small subset of Python, compiled to closures."""
