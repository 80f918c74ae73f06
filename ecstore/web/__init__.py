"""The HTTP front end: JSON to a request, a table to JSON, and the static pages that use it. It holds no rule."""
