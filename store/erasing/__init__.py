"""Carries out erasures in the casebook, and finds the records that they spare."""
