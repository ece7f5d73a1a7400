"""Starts the audio, engine and console processes, and keeps them running."""
