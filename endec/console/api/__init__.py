"""The JSON API under /api/v1. Each module has a `router`, which the app finds by itself."""
