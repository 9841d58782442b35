"""The built-in media: patterns, formulas and random models."""
