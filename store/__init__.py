"""The encrypted casebook: accounts, records, audit trail, signatures, outbox and backups."""
