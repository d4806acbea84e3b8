"""Perfect forms, the Voronoi fan and its cones."""
