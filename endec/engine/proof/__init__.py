"""What really went out, from monitors tuned to our own stations."""
