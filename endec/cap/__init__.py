"""CAP messages from IPAWS: poll, verify, convert."""
