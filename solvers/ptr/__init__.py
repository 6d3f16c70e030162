"""`ptr`: the tuned penalized trust region method. Read `method`, `descent`, `rule`, and then the two subproblems."""
