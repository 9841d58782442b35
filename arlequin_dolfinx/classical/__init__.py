"""The classical cell problems, and the bounds."""
