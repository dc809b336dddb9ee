"""Alembic's entry point."""

from alembic import context

from store.migrating import run_environment
from sync.hub.findings.upgrade import list_stored

run_environment()
# This step uses today's models, so it must wait until the tables match them.
if (seen := context.config.attributes.get("seen_alerts")) is not None:
    list_stored(context.config.attributes["connection"], seen)
