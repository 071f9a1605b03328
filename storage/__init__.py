"""The ledger: one SQLite file of dated facts, with its schema, queries and backups."""
