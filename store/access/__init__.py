"""Accounts, and the ways into a casebook: setting up, unlocking, recovering and restoring."""
