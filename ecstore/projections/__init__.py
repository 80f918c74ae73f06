"""N, PDF and LF as built from changes, and Version, which answers questions about them."""
