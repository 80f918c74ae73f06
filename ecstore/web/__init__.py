"""The HTTP front end: JSON under /api, and the static pages that use it. It has no rules of its own."""
