"""The coordinates that the optimisers share: the mesh, the plan, its flight and its cost."""
