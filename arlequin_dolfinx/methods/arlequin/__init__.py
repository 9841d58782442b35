"""The Arlequin coupling. Start at `system.py`, which has its equations.

In this folder "the paper" is O. Gorynina, C. Le Bris and F. Legoll, Some remarks on a coupling
method for the practical computation of homogenized coefficients. Sections and equations are cited
by their numbers there.
"""
