"""How far to trust a tensor, and what to tell the user about it."""
