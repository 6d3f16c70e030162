"""`eigenaxis`: the closed-form slew about one fixed axis."""

from slewbench.solvers.eigenaxis.method import Eigenaxis

__all__ = ["Eigenaxis"]
