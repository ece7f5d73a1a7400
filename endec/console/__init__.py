"""The web console: its pages, its API, and what the two share."""
