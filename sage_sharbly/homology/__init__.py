"""The Voronoi complex at a level, its homology and the Hecke action on it."""
