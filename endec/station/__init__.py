"""What a station is: its settings, the cautions about them, and its state plan."""
