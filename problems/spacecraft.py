"""A rigid body, steered by reaction wheels or by three external torques."""

from __future__ import annotations

from dataclasses import field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from slewbench.problems.checks import UNIT_LENGTH_TOLERANCE, Array, direction, finite, frozen
from slewbench.problems.errors import InputError
from slewbench.problems.limits import NO_LIMITS, Limits, checked_limits
from slewbench.problems.records import draft, record

MAX_WHEELS = 32


@record
class Spacecraft:
    """The paper's gyrostat or, without `wheel_axes`, a rigid body with a torque about each body axis.

    A limit is one number, or one per actuator, and bounds a magnitude.

    Attributes:
        inertia: kg m^2 in body axes, 3 x 3. Three numbers give its diagonal.
        max_torque: N m.
        wheel_axes: spin axes in the body frame, one row a wheel. An axis within 1% of unit length is
            used as given; any other is normalised, and `notes` says so.
        max_momentum: N m s. Empty without wheels.
        rotor_inertia: kg m^2. Without it, the wheels' power and energy are unknown.
        limits: operating limits that hold in every problem of this spacecraft, beside the problem's own.
    """

    name: str
    inertia: Array
    max_torque: Array
    wheel_axes: Array
    max_momentum: Array
    rotor_inertia: Array | None
    limits: Limits
    notes: tuple[str, ...] = field(init=False)

    def __init__(
        self,
        *,
        inertia: ArrayLike,
        max_torque: ArrayLike,
        wheel_axes: ArrayLike | None = None,
        max_momentum: ArrayLike | None = None,
        rotor_inertia: ArrayLike | None = None,
        name: str = "spacecraft",
        limits: Limits = NO_LIMITS,
    ) -> None:
        axes, notes = _wheel_axes(wheel_axes)
        wheels = len(axes)
        has_momentum = max_momentum is not None and finite("max_momentum", max_momentum).size > 0
        if wheels and not has_momentum:
            raise InputError("wheels need a max_momentum")
        if not wheels and (has_momentum or rotor_inertia is not None):
            raise InputError("max_momentum and rotor_inertia belong to wheels, but there are no wheel axes")
        this = draft(self)
        this.name = str(name)
        this.inertia = checked_inertia(inertia)
        this.max_torque = _per_actuator("max_torque", max_torque, wheels or 3)
        this.wheel_axes = axes
        this.max_momentum = _per_actuator("max_momentum", max_momentum, wheels) if wheels else frozen([])
        this.rotor_inertia = None if rotor_inertia is None else _per_actuator("rotor_inertia", rotor_inertia, wheels)
        this.limits = checked_limits(limits)
        this.notes = notes
        limits.check(self)

    @cached_property
    def _identity(self) -> tuple[object, ...]:
        arrays = self.inertia, self.max_torque, self.wheel_axes, self.max_momentum, self.rotor_inertia
        return self.name, self.limits, *(array if array is None else array.tobytes() for array in arrays)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Spacecraft) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    @property
    def wheels(self) -> int:
        """The number of wheels: 0 for a body with external torques."""
        return len(self.wheel_axes)

    @property
    def actuators(self) -> int:
        """The number of torque inputs."""
        return len(self.max_torque)

    @cached_property
    def torque_map(self) -> Array:
        """3 x actuators: the torque on the body per unit of each input. A wheel pushes back on the body."""
        return frozen(-self.wheel_axes.T if self.wheels else np.eye(3))

    @cached_property
    def inverse_inertia(self) -> Array:
        """The inverse of the inertia matrix."""
        return frozen(np.linalg.inv(self.inertia))


def checked_inertia(values: ArrayLike) -> Array:
    """The symmetric, positive definite matrix of three numbers or of nine."""
    matrix = finite("inertia", values)
    if matrix.shape == (3,):
        matrix = np.diag(matrix)
    if matrix.shape != (3, 3):
        raise InputError("inertia must be three numbers or a 3 x 3 matrix")
    if np.abs(matrix - matrix.T).max() > 1e-9 * np.abs(matrix).max():
        raise InputError("inertia must be symmetric")
    moments = np.linalg.eigvalsh(matrix)
    if moments[0] <= 1e-12 * moments[-1]:
        listed = ", ".join(f"{moment:.4g}" for moment in moments)
        raise InputError(f"inertia must be positive definite, but its principal moments are {listed}")
    return frozen((matrix + matrix.T) / 2)


def _wheel_axes(values: Any) -> tuple[Array, tuple[str, ...]]:
    if values is None or finite("wheel axes", values).shape == (0, 3):
        return frozen(np.empty((0, 3))), ()
    axes = finite("wheel axes", values, (None, 3)).copy()
    if len(axes) > MAX_WHEELS:
        raise InputError(f"{len(axes)} wheels are past the limit of {MAX_WHEELS}")
    notes = []
    for index, axis in enumerate(axes):
        length = np.linalg.norm(axis)
        if abs(length - 1) > UNIT_LENGTH_TOLERANCE:
            axes[index] = direction(f"the axis of wheel {index + 1}", axis)
            notes.append(f"the axis of wheel {index + 1} had length {length:.4g} and was normalised")
    if np.linalg.matrix_rank(axes, tol=1e-4) < 3:
        raise InputError(f"the {len(axes)} wheel axes do not span three axes, so some rotations are out of reach")
    return frozen(axes), tuple(notes)


def _per_actuator(name: str, values: Any, actuators: int) -> Array:
    limits = finite(name, values)
    if limits.shape not in ((), (actuators,)):
        raise InputError(f"{name} must be one number or {actuators}, one per actuator, not {limits.size}")
    if (limits <= 0).any():
        raise InputError(f"{name} must be positive, not {limits.min():g}")
    return frozen(np.broadcast_to(limits, actuators))


SKYSAT = Spacecraft(
    name="skysat",
    inertia=[8.5, 8.5, 6.0],
    wheel_axes=[[-0.68, -0.68, 0.26], [0.68, -0.68, 0.26], [0.68, 0.68, 0.26], [-0.68, 0.68, 0.26]],
    max_torque=0.06,
    max_momentum=0.8,
    # Not in the paper. An x-axis slew takes 0.75 theta / rotor_inertia joules, and its slope is 78.03.
    rotor_inertia=0.0096,
)
