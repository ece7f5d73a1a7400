"""Audio on disk."""
