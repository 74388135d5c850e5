"""What goes by wearer: their day, and their erasure."""
