"""What every folder may use: errors, arrays, small tensors, files, memory and the ranks."""
