"""Stokes flow through the pores: −Δu + ∇p = e and div u = 0, with u = 0 on the solid.

`engine.py` is the interface. On a mesh, `taylor_hood.py` solves directly. On voxels, `voxels.py`
runs `minres.py` on the staggered grid of `grid.py`, with the multigrid of `preconditioner.py`.
Their loops are in `geometry.py` and `sweeps.py`.
"""
