"""Alembic's entry point."""

from alembic import context

from store.migrating import run_environment
from sync.hub.findings.upgrade import join_parts, list_stored

run_environment()
# These steps use today's models, so they must wait until the tables match them.
if (seen := context.config.attributes.get("seen_alerts")) is not None:
    list_stored(context.config.attributes["connection"], seen)
if context.config.attributes.get("join_parts"):
    join_parts(context.config.attributes["connection"])
