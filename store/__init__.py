"""The encrypted casebook: accounts, records, audit trail, signatures, outbox and backups."""

from forms import old_imports

old_imports.install()
