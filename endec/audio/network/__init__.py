"""Monitors that arrive over a network or a pipe."""
