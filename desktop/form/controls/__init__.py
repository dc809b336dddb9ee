"""The controls in which answers are given, one for each kind of field."""
