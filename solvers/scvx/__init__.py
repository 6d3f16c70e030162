"""`scvx`: successive convexification."""
