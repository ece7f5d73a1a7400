"""The web console: one module a page."""
