"""A compiled solver for the quadratic programme of `ptr`'s condensed subproblem. It begins in `qp`."""
