"""References and requirements: pure functions of a Version."""
