"""Which changes a version sees, and everything that adds to the log."""
