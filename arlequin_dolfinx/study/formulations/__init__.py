"""The primal and the dual formulation of a run on one sample."""
