"""The practice station, which opens no sound card."""
