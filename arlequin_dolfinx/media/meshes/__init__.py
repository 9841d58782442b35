"""Meshes of the sample, and everything that calls gmsh."""
