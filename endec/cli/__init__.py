"""The endec command: one module a command."""
