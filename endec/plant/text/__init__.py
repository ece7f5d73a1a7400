"""An alert's text, for other equipment."""
