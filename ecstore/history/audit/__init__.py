"""Reading and proving the log: its changes, their impact, verification, backups and dumps."""
