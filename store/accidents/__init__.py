"""Notices that a data folder was copied, put back or badly placed, and tells the people who use it."""
