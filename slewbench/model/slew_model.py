"""Rest-to-rest slew time and energy between any two attitudes, interpolated from solved slews."""

from __future__ import annotations

import json
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from slewbench.formats.stored import checksums
from slewbench.formats.stored.records import plain, spacecraft_from, versioned
from slewbench.formats.text import FilePath, located, read_text, write_whole
from slewbench.model import sphere
from slewbench.problems import quaternion
from slewbench.problems.checks import Array, count, finite, positive, unit_quaternions
from slewbench.problems.errors import InputError
from slewbench.problems.records import draft, record
from slewbench.problems.vehicle.spacecraft import Spacecraft, SpacecraftLike, checked_spacecraft
from slewbench.solvers.coordinates.envelope import Envelope

FORMAT, FORMAT_VERSION = "slewbench-model", 1
_MAX_BYTES, _MAX_AXES, _MAX_ANGLES = 20_000_000, 2_000, 400
_CHUNK = 8_192
"""Queries answered at a time, so that the work stays in the processor's cache."""


@record
class SlewModel:
    """Made by `slewbench model`, and opened by `SlewModel.load`. It imports no solver.

    Attributes:
        max_rate: the limit on the body rate that the slews kept to, rad/s.
        axes, angles_deg: the grid. The angles are positive, so each axis comes with its opposite.
        times, energies: axes x angles, in s and J; `energies` is None if they are unknown.
        margins: at each angle, the share that a safe estimate adds.
        discretisation: the share by which a solved slew can exceed the eigenaxis time; None if that is no bound.
        fits: the paper's T = a theta^b and E = c theta + d (theta in rad), for "x", "y", "z" and each grid axis.
            The principal axes also have `c_nodes` and `d_nodes`, for energy summed on the nodes as the paper's is.
        accuracy: errors measured off the grid, and the `method` whose slews are modelled; without one it is `ptr`.
    """

    spacecraft: Spacecraft
    nodes: int
    max_rate: float | None
    axes: Array
    angles_deg: Array
    times: Array
    energies: Array | None
    margins: Array
    discretisation: float | None
    fits: dict[str, dict[str, Any]]
    accuracy: dict[str, Any]
    _is_vouched_for = True
    """Not so if it came from a file with no checksum. Saving it with one would vouch for unchecked numbers."""

    def __init__(
        self,
        spacecraft: SpacecraftLike,
        nodes: int,
        max_rate: float | None,
        axes: ArrayLike,
        angles_deg: ArrayLike,
        times: ArrayLike,
        energies: ArrayLike | None,
        margins: ArrayLike,
        discretisation: float | None,
        fits: dict[str, dict[str, Any]] | None = None,
        accuracy: dict[str, Any] | None = None,
    ) -> None:
        axes, angles = finite("axes", axes, (None, 3)), finite("angles_deg", angles_deg, (None,), "deg")
        shape = (
            count("the number of axes", len(axes), 3, _MAX_AXES),
            count("the number of angles", len(angles), 2, _MAX_ANGLES),
        )
        times = finite("times", times, shape, "s")
        if (np.diff(angles, prepend=0) <= 0).any() or (times <= 0).any() or angles[-1] != 180:
            raise InputError("the angles must rise from above 0 to 180, and the times must be positive")
        if np.abs(np.abs(axes @ axes.T) - 1).diagonal().max() > 1e-6 or np.triu(axes @ axes.T, 1).max() > 1 - 1e-9:
            raise InputError("the axes must be distinct unit vectors")
        this = draft(self)
        this.spacecraft = checked_spacecraft(spacecraft)
        this.nodes = nodes
        this.max_rate = None if max_rate is None else positive("max_rate", max_rate, "rad/s")
        this.axes = axes
        this.angles_deg = angles
        this.times = times
        this.energies = None if energies is None else finite("energies", energies, shape, "J")
        this.margins = finite("margins", margins, shape[1:])
        this.discretisation = (
            None if discretisation is None else positive("discretisation", discretisation, or_zero=True)
        )
        this.fits = fits or {}
        this.accuracy = accuracy or {}

    @classmethod
    def load(cls, path: FilePath) -> SlewModel:
        """Open a saved model. One that does not match its checksum is refused."""
        text = read_text(path, _MAX_BYTES)
        with located(path):
            data = versioned(text, FORMAT, FORMAT_VERSION)
            try:
                stored = (data.get("accuracy") or {}).pop(checksums.NAME, None)
                if stored not in (None, checksums.json_checksum(data)):
                    raise InputError(
                        "it is damaged or edited, as it does not match its checksum; build it again with "
                        f'`slewbench model`, or delete its "{checksums.NAME}" to use it as it is'
                    )
                del data["format"], data["format_version"]
                model = cls(spacecraft_from(data.pop("spacecraft")), **data)
            except (KeyError, TypeError, AttributeError) as error:
                raise InputError(f"a field is missing or unknown: {error}") from None
        object.__setattr__(model, "_is_vouched_for", stored is not None)
        return model

    def save(self, path: FilePath) -> None:
        """Write the model as JSON."""
        data = {"format": FORMAT, "format_version": FORMAT_VERSION} | plain(self)
        if self._is_vouched_for:  # under `accuracy`, as slewbench 0.1 refuses a field that it does not know
            data["accuracy"][checksums.NAME] = checksums.json_checksum(data)
        write_whole(
            path, "{\n" + ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in data.items()) + "\n}\n"
        )

    def time(self, start: ArrayLike, end: ArrayLike, *, safe: bool = False) -> Array:
        """Seconds between quaternions (..., 4), which broadcast. A `safe` estimate is very rarely too short."""

        def estimate(turns: Array, angles: Array) -> Array:
            eigenaxis = self._envelope.slew_time(turns.T, self.max_rate or np.inf)
            times = self._lookup(self._time_table, turns, angles) * np.sqrt(angles)
            # Below the grid, the optimum closes on the eigenaxis slew, whose formula has the right power of the angle.
            below = np.flatnonzero(angles < self._angles[0])
            times[below] = eigenaxis[below] * (1 + (self.discretisation or 0))
            if safe:
                times *= 1 + np.interp(angles, self._angles, self.margins)
            return times if self.discretisation is None else np.minimum(times, eigenaxis * (1 + self.discretisation))

        return _answer(start, end, estimate)

    def energy(self, start: ArrayLike, end: ArrayLike) -> Array:
        """Joules for the same slews; NaN if the spacecraft has no rotor inertia."""
        return _answer(start, end, lambda turns, angles: self._lookup(self._energy_table, turns, angles) * angles)

    @cached_property
    def _envelope(self) -> Envelope:
        return Envelope.of(self.spacecraft)

    @cached_property
    def _angles(self) -> Array:
        return np.radians(self.angles_deg)

    @cached_property
    def _time_table(self) -> Array:
        return sphere.spline(self.axes, self.times / np.sqrt(self._angles), sphere.cube_axes()).ravel()

    @cached_property
    def _energy_table(self) -> Array:
        energies = self.times * np.nan if self.energies is None else self.energies
        return sphere.spline(self.axes, energies / self._angles, sphere.cube_axes()).ravel().clip(0)

    def _lookup(self, table: Array, turns: Array, angles: Array) -> Array:
        size = len(self._angles)
        place = np.interp(angles, self._angles, np.arange(size))
        column = np.minimum(place.astype(np.intp), size - 2)
        low, high = np.zeros((2, len(angles)))
        for rows, weights in sphere.corners(turns):
            cells = rows * size + column
            low += weights * table[cells]
            high += weights * table[cells + 1]
        return low + (place - column) * (high - low)


def _answer(start: ArrayLike, end: ArrayLike, estimate: Callable[[Array, Array], Array]) -> Array:
    """Apply `estimate` to the rotation vectors (3 x n) and angles between the attitudes."""
    ends = [finite(name, values) for name, values in (("start", start), ("end", end))]
    if any(values.shape[-1:] != (4,) for values in ends):
        raise InputError("attitudes are quaternions, so their last axis must have length 4")
    try:
        first, second = np.broadcast_arrays(*(unit_quaternions("an attitude", q, q.shape) for q in ends))
    except ValueError as error:
        raise InputError(str(error)) from None
    answers = np.empty(first.shape[:-1])
    first, second, flat = first.reshape(-1, 4), second.reshape(-1, 4), answers.reshape(-1)
    for begin in range(0, len(flat), _CHUNK):
        rows = slice(begin, begin + _CHUNK)
        turns = np.ascontiguousarray(quaternion.to_rotation_vector(quaternion.relative(first[rows], second[rows])).T)
        turns[np.abs(turns) < 1e-14] = 0  # rounding, between equal attitudes
        flat[rows] = estimate(turns, np.sqrt((turns * turns).sum(axis=0)))
    return answers[()]
