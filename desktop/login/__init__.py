"""The screens shown before login: first run, unlocking, password recovery and restoring a backup."""
