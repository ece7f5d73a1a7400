"""Sound cards, streams, files, recordings, playout and speech."""
