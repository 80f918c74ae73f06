"""Which column of a table holds which field, and the values in it."""
