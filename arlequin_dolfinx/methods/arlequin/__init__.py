"""The paper's coupling. Start at `system.py`, which has its equations."""
