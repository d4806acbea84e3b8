"""Many levels at once: the workers, the results file, and export."""
