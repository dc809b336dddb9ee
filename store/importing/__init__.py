"""Imports a table's rows into the casebook. Each row is imported completely or not at all."""
