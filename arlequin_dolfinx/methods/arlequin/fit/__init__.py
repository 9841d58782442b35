"""The fit of k̄, as in section 2.2 of the paper. It works on small matrices only."""
