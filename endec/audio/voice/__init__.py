"""A copy's voice: cut from its recording, and brought to our level."""
