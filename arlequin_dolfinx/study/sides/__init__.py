"""The primal and the dual side of a run on one sample."""
