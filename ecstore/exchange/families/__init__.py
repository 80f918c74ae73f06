"""Product families as tables: a 150% BOM with a condition on each row, and tables of allowed combinations."""
