"""What the engine and the other processes say to each other."""
