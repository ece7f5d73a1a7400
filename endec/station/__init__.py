"""What a station is: its settings, its state plan and its live status."""
