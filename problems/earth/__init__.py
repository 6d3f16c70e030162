"""Dates, frames, the Earth, orbits and ground targets."""
