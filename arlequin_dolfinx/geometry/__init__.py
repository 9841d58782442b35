"""The three regions and the meshes."""
