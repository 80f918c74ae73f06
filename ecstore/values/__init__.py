"""Single values and their one spelling: exact numbers, names, fields, serials and units."""
