"""Sequential convex programming by the penalized trust region (PTR) method."""
