"""What the studies need to know of an effective property."""
