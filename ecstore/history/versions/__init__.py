"""Which changes a version sees, and building its state from them."""
