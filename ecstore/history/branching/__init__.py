"""Branches, tags, merges, updates and custom orders."""
