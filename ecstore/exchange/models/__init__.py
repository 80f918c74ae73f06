"""Product families and specifications in files: .gbom, UVL and TOML."""
