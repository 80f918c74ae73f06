"""Tables and versions out, as CSV, JSON or XLSX."""
