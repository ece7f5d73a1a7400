"""SAME audio to text and back. No I/O."""
