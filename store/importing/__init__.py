"""Brings a table's rows into the casebook. Each goes in whole, or not at all."""
