"""The database behind a store: an append-only log, and derived data that can always be made again."""
