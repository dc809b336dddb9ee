"""Draws any form from its spec. Shows values, reports intentions, knows no store."""
