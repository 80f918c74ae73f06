"""The generic BOM language and its generator: pure functions of a Version."""
