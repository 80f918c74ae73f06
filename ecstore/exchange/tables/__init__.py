"""From the bytes of a CSV file or a spreadsheet to a table of text."""
