"""Small solves on several meshes, which tell the mesh error of a large one."""
