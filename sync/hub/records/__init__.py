"""Checking, storing and reading the signed records that the hub holds."""
