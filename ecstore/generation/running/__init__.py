"""Running a family for one specification, and its result."""
