"""One module a page. Each has a `router`, which the app finds by itself."""
