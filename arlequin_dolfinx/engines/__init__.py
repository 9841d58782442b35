"""The solvers on the fine mesh. `engine.py` defines the interface that the methods use."""
