"""What goes on air and when. A pure machine: no I/O, no clock, no threads."""
