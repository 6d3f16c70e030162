"""`ptr-paper`: the penalized trust region method as the paper prints it."""
