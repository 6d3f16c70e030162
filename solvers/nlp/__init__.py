"""Direct collocation in Pyomo, solved by IPOPT."""
