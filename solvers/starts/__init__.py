"""Where the optimisers start, and the search over those starts."""
