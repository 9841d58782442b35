"""The ways to find an effective tensor. `method.py` has all that a study may ask."""
