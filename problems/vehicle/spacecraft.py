"""A rigid body, steered by reaction wheels or by three external torques."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import field, replace
from functools import cached_property
from numbers import Integral
from os import PathLike
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from slewbench.problems.checks import UNIT_LENGTH_TOLERANCE, Array, direction, finite, frozen, wrong_type
from slewbench.problems.conditions.cones import Cone, KeepIn, KeepOut
from slewbench.problems.conditions.constraints import checked_constraints
from slewbench.problems.conditions.limits import NO_LIMITS, Limits, checked_limits
from slewbench.problems.errors import InputError
from slewbench.problems.notes import note
from slewbench.problems.quantities import ANY_UNIT, in_unit
from slewbench.problems.records import draft, record
from slewbench.problems.services import displayed, service

MAX_WHEELS = 32
_ACTUATOR_UNITS = {"max_torque": "N m", "max_momentum": "N m s", "rotor_inertia": "kg m^2"}
_LEAST_SPAN = 1e-4
"""A singular value of the axes below this is the rounding of axes that lie in one plane."""


@displayed
@record
class Spacecraft:
    """The paper's gyrostat or, without `wheel_axes`, a rigid body with a torque about each body axis.

    A limit is one number, or one per actuator, and bounds a magnitude.

    Attributes:
        name: for messages, tables and plots.
        inertia: kg m^2 in body axes, 3 x 3. Three numbers give its diagonal.
        max_torque: N m.
        wheel_axes: spin axes in the body frame, one row a wheel. An axis within 1% of unit length is
            used as given; any other is normalised, and `notes` says so.
        max_momentum: N m s. Empty without wheels.
        rotor_inertia: kg m^2. Without it, the wheels' power and energy are unknown.
        limits: operating limits that hold in every problem of this spacecraft, beside the problem's own.
        cones: the `KeepOut` and `KeepIn` cones of its instruments and star trackers, which hold likewise.
    """

    name: str
    inertia: Array
    max_torque: Array
    wheel_axes: Array
    max_momentum: Array
    rotor_inertia: Array | None
    limits: Limits
    notes: tuple[str, ...] = field(init=False)
    cones: tuple[Cone, ...] = ()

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
        cones: Iterable[Cone] = (),
    ) -> None:
        axes, notes = _wheel_axes(wheel_axes)
        wheels = len(axes)
        has_momentum = max_momentum is not None and finite("max_momentum", max_momentum, unit="N m s").size > 0
        if wheels and not has_momentum:
            raise InputError("wheels need a max_momentum")
        if not wheels and (has_momentum or rotor_inertia is not None):
            raise InputError("max_momentum and rotor_inertia belong to wheels, but there are no wheel axes")
        this = draft(self)
        this.name = str(name)
        this.inertia = checked_inertia(inertia)
        this.max_torque = per_actuator("max_torque", max_torque, wheels or 3)
        this.wheel_axes = axes
        this.max_momentum = per_actuator("max_momentum", max_momentum, wheels) if wheels else frozen([])
        this.rotor_inertia = None if rotor_inertia is None else per_actuator("rotor_inertia", rotor_inertia, wheels)
        this.limits = checked_limits(limits)
        this.notes = notes
        if given := checked_constraints(cones):
            if strays := [cone for cone in given if type(cone) not in (KeepOut, KeepIn)]:
                raise wrong_type("each of a spacecraft's cones", strays[0], "a KeepOut or a KeepIn")
            this.cones = cast(tuple[Cone, ...], given)
        limits.check(self)

    @cached_property
    def _identity(self) -> tuple[object, ...]:
        arrays = self.inertia, self.max_torque, self.wheel_axes, self.max_momentum, self.rotor_inertia
        return self.name, self.limits, *self.cones, *(array if array is None else array.tobytes() for array in arrays)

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
        """The inverse of the inertia matrix, 3 x 3, in 1 / (kg m^2)."""
        return frozen(np.linalg.inv(self.inertia))

    def without_wheels(self, *failed: int) -> Spacecraft:
        """This spacecraft after some wheels, counted from 1, have failed. They give no torque and hold no momentum.

        The others keep their order and are counted from 1 again. The new name lists their former numbers, as in
        "skysat (wheels 1, 3, 4)", so that every stored result tells which is which. An `InputNote` says so too.
        """
        if not failed:
            return self
        numbers = range(1, self.wheels + 1)
        for number in failed:
            if isinstance(number, bool) or not isinstance(number, Integral) or number not in numbers:
                has = f"its wheels are counted from 1 to {self.wheels}" if self.wheels else "it has no wheels"
                raise InputError(f"{self.name} has no wheel {number!r:.20}: {has}")
        if len(set(failed)) < len(failed):
            raise InputError("a failed wheel is named twice")
        working = [number for number in numbers if number not in failed]
        rows, lost = [number - 1 for number in working], _wheels_named(sorted(failed))
        if not _span_three_axes(self.wheel_axes[rows]):
            raise InputError(f"without {lost} the wheels do not span three axes, so some rotations are out of reach")
        if moved := [f"wheel {old} is now wheel {new}" for new, old in enumerate(working, 1) if old != new]:
            note(
                f"{self.name} without {lost}: {', '.join(moved)}, in messages, plots, the start momentum "
                f"and a trajectory's columns u1 to u{len(rows)} and r1 to r{len(rows)}"
            )
        return replace(
            self,
            name=f"{self.name} ({_wheels_named(working)})",
            wheel_axes=self.wheel_axes[rows],
            max_torque=self.max_torque[rows],
            max_momentum=self.max_momentum[rows],
            rotor_inertia=None if self.rotor_inertia is None else self.rotor_inertia[rows],
        )


SpacecraftLike = Spacecraft | str | PathLike[str]
"""A spacecraft, an example's name such as "cubesat", or the path of a TOML file."""


def checked_spacecraft(given: SpacecraftLike) -> Spacecraft:
    """A caller's spacecraft, read from its file if it is named."""
    if isinstance(given, Spacecraft):
        return given
    if not isinstance(given, str | PathLike):
        raise wrong_type("spacecraft", given, "a Spacecraft, an example's name or the path of a TOML file")
    return service("load_spacecraft")(given)


def _wheels_named(numbers: list[int]) -> str:
    return f"wheel{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers))}"


def _span_three_axes(axes: Array) -> bool:
    return len(axes) >= 3 and np.linalg.matrix_rank(axes, tol=_LEAST_SPAN) == 3


def checked_inertia(values: ArrayLike) -> Array:
    """The symmetric, positive definite matrix of three numbers or of nine."""
    matrix = finite("inertia", values, unit="kg m^2")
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
    values = in_unit("wheel axes", values, ANY_UNIT)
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
    if not _span_three_axes(axes):
        raise InputError(f"the {len(axes)} wheel axes do not span three axes, so some rotations are out of reach")
    return frozen(axes), tuple(notes)


def per_actuator(name: str, values: Any, actuators: int) -> Array:
    """A positive number for each actuator, from as many or from one for all."""
    limits = finite(name, values, unit=_ACTUATOR_UNITS.get(name, ""))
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
"""The paper's satellite, and the default: four wheels in a pyramid, each of 0.06 N m and 0.8 N m s."""
