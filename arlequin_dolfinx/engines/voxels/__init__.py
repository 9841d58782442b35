"""The matrix-free engine for pixels and voxels.

`stencil.py` turns a material and a space's element matrices into the coefficients of the sweeps in
`rows.py`, or in `modes.py` where the moduli are matrices. `operator.py` runs conjugate gradients,
and `cycle.py` is its multigrid preconditioner. `aggregation.py` builds the first coarse level, and
`hierarchy.py` the others. `kcycle.py` solves on them, with the smoothers of `levels.py` for a
conductor or of `rigid.py` for a solid.
"""
