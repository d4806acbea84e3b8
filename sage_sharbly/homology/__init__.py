"""What the user holds: spaces, classes, operators, subspaces and decompositions."""
