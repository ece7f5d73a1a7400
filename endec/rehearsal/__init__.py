"""Runs the real engine through a scenario, on a simulated clock and sound card."""
