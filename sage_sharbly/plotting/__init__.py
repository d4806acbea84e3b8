"""Pictures of reductions, fans and eigenvalues."""
