"""Sound cards: program and monitors in, air out."""
