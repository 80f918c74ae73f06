"""Totals over all levels: a walk for a small section of N, and a sweep of arrays for a large one."""
