"""Solving one sample in its primal and its dual formulation."""
