"""The fit of k̄. Small algebra only."""
