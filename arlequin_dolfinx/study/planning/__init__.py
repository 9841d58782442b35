"""What to run: each choice made once, with its reason, and what cannot be done refused."""
