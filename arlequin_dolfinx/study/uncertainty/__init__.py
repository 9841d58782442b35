"""From solved samples to an estimate for the material, and its uncertainty."""
