"""Contact closures, in and out."""
