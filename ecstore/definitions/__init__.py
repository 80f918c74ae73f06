"""A generic definition as statements, each of them a place: from its text to cells, and back.

Nothing here parses expressions or knows what a name means, so every command can afford it.
"""
