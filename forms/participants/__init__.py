"""Participant identifiers: check digits, the ranges of sites, and typing slips."""
