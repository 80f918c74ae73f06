"""From a table to the changes that make the store agree with it."""
