"""The matrix-free engine for pixels and voxels.

`stencil.py` turns a space's element matrices into tables for the loops of `kernels.py`,
or of `modes.py` where the moduli are matrices.
`operator.py` iterates, and `cycle.py` is its preconditioner. `hierarchy.py` builds the coarse
levels, and `levels.py` solves on them.
"""
