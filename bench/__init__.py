"""asv benchmarks and peer solvers. Not installed: they use slewbench's public API alone."""
