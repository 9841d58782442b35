"""The matrix-free engine for pixels and voxels.

`stencil.py` turns a space's element matrices into tables for the loops of `kernels.py`, or of
`modes.py` where the moduli are matrices. `operator.py` runs conjugate gradients, and `cycle.py` is
its multigrid preconditioner. `hierarchy.py` builds the coarse levels by aggregation, and
`kcycle.py` solves on them, with the smoothers of `levels.py` for a conductor or of `rigid.py` for a
solid.
"""
