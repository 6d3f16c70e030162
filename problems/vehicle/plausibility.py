"""Numbers that no real spacecraft has. Most come from a slip of 1,000 in a unit.

Each range is wide enough for a 1U CubeSat and for a space station, so it catches slips and not bold designs.
"""

from collections.abc import Iterator
from math import pi
from typing import NamedTuple

import numpy as np

from slewbench.problems.checks import Array
from slewbench.problems.conditions.limits import FASTEST_BODY_DEG_S
from slewbench.problems.vehicle.spacecraft import Spacecraft

RPM = 2 * pi / 60
"""One revolution a minute, in rad/s."""
_ROUNDING = 0.01
"""A flat plate meets the triangle inequality exactly, and its rounded moments may pass it by this share."""
_MOST_ROTOR_SHARE = 0.1
"""Of the body's least moment of inertia. Real rotors have a few thousandths, or less."""


class _Range(NamedTuple):
    least: float
    most: float
    unit: str
    claim: str
    """What the figure means, up to its value."""
    keys: str
    """The values that it is made of."""


_ACCELERATION = _Range(1e-5, 200, "deg/s^2", "accelerates the body at", "max_torque and inertia")
"""Large observatories have about 1e-4, and a 1U CubeSat with strong wheels 100."""
_BODY_RATE = _Range(1e-3, FASTEST_BODY_DEG_S, "deg/s", "at full momentum turns the body at", "max_momentum and inertia")
"""A space station has about 3e-3, and that CubeSat 400."""
_SPIN_UP = _Range(0.3, 3000, "s", "reaches full momentum in", "max_torque and max_momentum")
"""Small wheels take a few seconds, and the largest about 1,500."""
_WHEEL_SPEED = _Range(100, 60_000, "rpm", "has a top speed of", "max_momentum and rotor_inertia")
"""Most wheels reach 2,000 to 10,000."""


def oddities(spacecraft: Spacecraft) -> Iterator[str]:
    """A sentence for each way in which the spacecraft is unlike any real one."""
    least, middle, most = np.linalg.eigvalsh(spacecraft.inertia)
    if most > (least + middle) * (1 + _ROUNDING):
        yield (
            f"the principal moments of inertia, {least:.4g}, {middle:.4g} and {most:.4g} kg m^2, break the triangle "
            "inequality: in a real body none is more than the sum of the other two"
        )
    actuator = "wheel" if spacecraft.wheels else "the torque on axis"
    response = np.degrees(np.linalg.norm(spacecraft.inverse_inertia @ spacecraft.torque_map, axis=0))
    yield from _outside(_ACCELERATION, response * spacecraft.max_torque, actuator)
    if spacecraft.wheels:
        yield from _outside(_BODY_RATE, response * spacecraft.max_momentum, actuator)
        yield from _outside(_SPIN_UP, spacecraft.max_momentum / spacecraft.max_torque, actuator)
    if spacecraft.rotor_inertia is not None:
        yield from _outside(_WHEEL_SPEED, spacecraft.max_momentum / spacecraft.rotor_inertia / RPM, actuator)
        if (heaviest := spacecraft.rotor_inertia.max()) > _MOST_ROTOR_SHARE * least:
            yield (
                f"the rotor of wheel {spacecraft.rotor_inertia.argmax() + 1} is "
                f"{'heavier than' if heaviest > least else 'too heavy for'} the body: {heaviest:.4g} kg m^2 against "
                f"a least moment of {least:.4g}; check the units of rotor_inertia and inertia"
            )


def _outside(real: _Range, figures: Array, actuator: str) -> Iterator[str]:
    """A sentence on the first actuator that is out of range, if any is."""
    if (odd := (figures < real.least) | (figures > real.most)).any():
        first = int(odd.argmax())
        yield (
            f"{actuator} {first + 1} {real.claim} {figures[first]:.3g} {real.unit}, where real spacecraft have "
            f"{real.least:g} to {real.most:g}; check the units of {real.keys}"
        )
