"""The matrix-free engine for pixels and voxels.

`stencil.py` turns a space's element matrices into tables for the loops of `kernels.py`.
`operator.py` iterates, `cycle.py` is its preconditioner, and `hierarchy.py` builds the levels.
"""
