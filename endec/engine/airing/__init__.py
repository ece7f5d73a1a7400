"""What one station sends: its relay machine, its transmissions and its weekly test."""
