"""Alembic's entry point."""

from store.migrating import run_environment

run_environment()
