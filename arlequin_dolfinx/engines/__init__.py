"""Solving on the fine mesh. `engine.py` has all that the methods may ask."""
