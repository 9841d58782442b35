"""The synthetic media: periodic patterns, formulas and random models."""
