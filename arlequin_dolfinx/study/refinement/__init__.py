"""The refinement study: small solves on several meshes, which tell the error of a large one."""
