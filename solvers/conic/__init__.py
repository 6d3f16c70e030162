"""Sparse second-order cone programmes that follow a mesh in time, and a compiled solver for them."""
