"""Operating limits that a slew or a pointing problem may add to the actuators' own."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from slewbench.problems.checks import Array, finite, frozen, positive
from slewbench.problems.errors import InputError
from slewbench.problems.spacecraft import Spacecraft


@dataclass(frozen=True, kw_only=True)
class Limits:
    """Limits that hold at all times; None is no limit.

    Attributes:
        max_rate: the 2-norm of the body rate, rad/s.
        max_power: the sum over wheels of |torque x wheel speed|, W. Braking counts as drawing.
        max_energy: the integral of that power, J.
    """

    max_rate: float | None = None
    max_power: float | None = None
    max_energy: float | None = None

    def __post_init__(self) -> None:
        for item in fields(self):
            if (value := getattr(self, item.name)) is not None:
                object.__setattr__(self, item.name, positive(item.name, value))

    @property
    def electrical(self) -> bool:
        """Whether power or energy is limited."""
        return self.max_power is not None or self.max_energy is not None

    def check(self, spacecraft: Spacecraft) -> None:
        """Raise `InputError` if these limits mean nothing on this spacecraft."""
        if self.electrical and spacecraft.rotor_inertia is None:
            raise InputError(
                f"a power or energy limit needs wheels with a rotor_inertia, which {spacecraft.name!r} lacks"
            )


NO_LIMITS = Limits()


def stored_momentum(spacecraft: Spacecraft, values: ArrayLike | None) -> Array:
    """The wheels' momenta at the start (N m s, default zero), checked against their limits."""
    if values is None:
        return frozen(np.zeros(spacecraft.wheels))
    momentum = finite("start_momentum (one per wheel)", values, (spacecraft.wheels,))
    for wheel in np.flatnonzero(np.abs(momentum) > spacecraft.max_momentum):
        raise InputError(
            f"start_momentum of wheel {wheel + 1} is {momentum[wheel]:g} N m s, "
            f"past its limit of {spacecraft.max_momentum[wheel]:g}"
        )
    return momentum
