"""Runs the engine and the console as processes, and keeps them running."""
