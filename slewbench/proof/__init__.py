"""Proved lower bounds on the time of a slew. Nothing here imports a method."""
