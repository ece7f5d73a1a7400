"""Wires the parts together, for the live run and the rehearsal."""
