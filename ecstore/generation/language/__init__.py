"""The .gbom language: from text to compiled statements."""
