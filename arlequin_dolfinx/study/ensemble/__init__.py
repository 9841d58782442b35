"""Many realizations: selection, restart and statistics."""
