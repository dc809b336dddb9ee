"""Delivery to a Visitbook hub."""
