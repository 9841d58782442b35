"""What is solved for: the strain in UFL, the affine fields, the null modes and the bounds."""
