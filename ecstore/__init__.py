"""Version control for bills of materials."""
