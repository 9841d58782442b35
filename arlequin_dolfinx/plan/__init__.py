"""What to run: every "auto" settled, and what cannot be done refused."""
