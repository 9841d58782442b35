"""From grey values to classes: filters, thresholds, and the statistics that choose them.

Arrays are indexed as a picture's are, and so is a `spacing`: the edge lengths of a voxel.
"""
