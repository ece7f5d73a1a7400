"""Email and other notices to people."""
