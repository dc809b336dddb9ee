"""The casebook's files on disk: the encrypted database, its tables and transactions, and the key file."""
