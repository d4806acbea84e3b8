"""Cusp spaces, newforms and L-series."""
