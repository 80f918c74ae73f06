"""From drafts to staged events, and the checks that they must pass."""
