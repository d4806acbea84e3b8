"""The chain complex at a level, its coefficients and its chain maps: arrays in, matrices out."""
