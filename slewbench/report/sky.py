"""Maps of the inertial sky, with a boresight's path among its cones."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from slewbench.problems import quaternion
from slewbench.problems.checks import Array
from slewbench.problems.conditions.cones import Cone
from slewbench.problems.conditions.margins import instants
from slewbench.problems.earth.sky import Sky
from slewbench.problems.maneuvers.pointing import Pointing, Problem
from slewbench.referee.flight import Flight
from slewbench.report.style import BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION, as_text, legend

MOST_MAPS = 6
"""Of more boresights, those that come nearest to a cone's edge are drawn."""
_MOST_NAMED = 6
"""Cones in one legend."""
_COLOURS = (VERMILION, GREEN, ORANGE, PURPLE, SKY, GREY)
_BODIES = {
    "sun": ("Sun", "*", 11, "gold"),
    "moon": ("Moon", "o", 6, "silver"),
    "earth": ("limb", "", 0, ""),
    "nadir": ("nadir", "v", 5, BLACK),
    "velocity": ("velocity", ">", 5, BLACK),
}
"""The label of each, and its marker's shape, size and colour. The limb is a circle."""
_ALWAYS_DRAWN = "sun", "moon", "earth"
"""Beside a cone that moves, if the problem places them. One that has no cone is drawn as it was at the tightest."""
_MERIDIAN_STEP, _PARALLEL_STEP = 60, 30
_EDGE_POINTS = 721
_LONGITUDES, _LATITUDES = np.radians(np.linspace(-180, 180, 241)), np.radians(np.linspace(-90, 90, 121))
"""The grid on which cones are shaded, which copes alike with a pole, the seam and a half angle past 90 degrees."""


def drawn_cones(problem: Problem) -> list[Cone]:
    """Those whose shape is known."""
    return [cone for cone in problem.constraints_of(Cone) if cone.has_usual_margin]


def _label(cone: Cone, number: int) -> str:
    if not cone.body:
        return f"{cone.name[:20] or number}: {cone.kind} {cone.half_angle_deg:g}°"
    return f"{cone.name[:20]}{': ' * bool(cone.name)}{cone.kind} {cone.half_angle_deg:g}°, {_BODIES[cone.body][0]}"


def cone_styles(problem: Problem) -> dict[Cone, dict[str, Any]]:
    """Each cone's colour and label, the same in every panel."""
    cones = drawn_cones(problem)
    return {
        cone: {
            "color": colour,
            "label": as_text(_label(cone, number)) if len(cones) <= _MOST_NAMED else None,
        }
        for number, (cone, colour) in enumerate(zip(cones, cycle(_COLOURS)), 1)
    }


def clearance_deg(cone: Cone, flight: Flight) -> Array:
    """How far the boresight is on the right side of the edge, at each row."""
    return -cone.depth_deg(cone.margin(instants(flight.states, flight.torques, flight.times)), flight.times)


def sky_painters(problem: Problem, flight: Flight) -> dict[str, Callable[[Axes], None]]:
    """A map for each boresight, by a name that gives the boresight."""
    cones = drawn_cones(problem)
    tightest = sorted(cones, key=lambda cone: clearance_deg(cone, flight).min())
    boresights = list(dict.fromkeys(cone.boresight for cone in tightest))
    painters: dict[str, Callable[[Axes], None]] = {}
    for number, boresight in enumerate(boresights[:MOST_MAPS], 1):
        name = f"boresight ({', '.join(f'{round(part, 3) + 0.0:g}' for part in boresight)})"
        name += f", {number} of {len(boresights)}" if len(boresights) > 1 else ""
        painters[name] = partial(_paint, problem, flight, [cone for cone in cones if cone.boresight == boresight], name)
    return painters


def _paint(problem: Problem, flight: Flight, cones: Sequence[Cone], name: str, axes: Axes) -> None:
    boresight, styles = np.array(cones[0].boresight), cone_styles(problem)
    path = quaternion.rotate(flight.states[:, :4], boresight)
    sky = _Map(axes, path.mean(axis=0))
    clearances = {cone: clearance_deg(cone, flight) for cone in cones}
    closest = {cone: flight.times[clearance.argmin()] for cone, clearance in clearances.items()}
    for cone, time in closest.items():
        sky.cone(cone, time, styles[cone])
    tightest = sorted(cones, key=lambda cone: clearances[cone].min())
    for body in _BODIES:
        own = [cone for cone in tightest if cone.body == body]
        if own or (body in _ALWAYS_DRAWN and any(cone.body for cone in cones) and not problem.sky.lacks(body)):
            sky.body(problem.sky, body, closest[(own or tightest)[0]])
    sky.line(path, color=BLUE, linewidth=1.5)
    if isinstance(problem, Pointing):
        targets = quaternion.rotate(problem.schedule.attitudes, boresight)
        sky.points(targets, "o", color=BLACK, fillstyle="none", markersize=3, markeredgewidth=0.4, label="targets")
    sky.points(path[:1], "o", color=BLUE, markersize=5, label="start")
    sky.points(path[-1:], "s", color=BLUE, markerfacecolor="white", markersize=5, label="end")
    axes.set_xlabel(f"{name}\ninertial longitude and latitude (deg); shaded is forbidden", fontsize=9)
    legend(axes)


def _hammer(longitude: Any, latitude: Any) -> tuple[Array, Array]:
    """Hammer's equal-area projection (rad in), into an ellipse with half axes 2 and 1."""
    scale = 1 / np.sqrt(1 + np.cos(latitude) * np.cos(longitude / 2))
    return 2 * scale * np.cos(latitude) * np.sin(longitude / 2), scale * np.sin(latitude)


class _Map:
    """The whole sky, centred on the meridian nearest to a direction, so that a path seldom meets the seam."""

    def __init__(self, axes: Axes, middle: Array) -> None:
        centre_deg = _MERIDIAN_STEP * round(np.degrees(np.arctan2(middle[1], middle[0])) / _MERIDIAN_STEP)
        self._axes, self._centre = axes, np.radians(centre_deg)
        axes.set(aspect="equal", xlim=(-2.2, 2.05), ylim=(-1.05, 1.05), xticks=[], yticks=[], frame_on=False)
        rule: dict[str, Any] = {"linewidth": 0.5, "zorder": 1}
        label: dict[str, Any] = {"fontsize": 7, "color": GREY, "textcoords": "offset points"}
        for offset in range(-180, 181, _MERIDIAN_STEP):
            rim = abs(offset) == 180
            axes.plot(*_hammer(np.radians(offset), _LATITUDES), color=GREY if rim else "#d5d5d5", **rule)
            if not rim:
                place = float(_hammer(np.radians(offset), 0.0)[0]), 0.0
                axes.annotate(str((centre_deg + offset) % 360), place, (1, -8), **label)
        for latitude in range(_PARALLEL_STEP - 90, 90, _PARALLEL_STEP):
            x, y = _hammer(_LONGITUDES, np.radians(latitude))
            axes.plot(x, y, color="#d5d5d5", **rule)
            axes.annotate(str(latitude), (x[0], y[0]), (-4, latitude / 15), ha="right", va="center", **label)

    def _angles(self, directions: Array) -> tuple[Array, Array]:
        """Longitude from the centre, and latitude."""
        x, y, z = directions.T
        return (np.arctan2(y, x) - self._centre + np.pi) % (2 * np.pi) - np.pi, np.arcsin(z.clip(-1, 1))

    def points(self, directions: Array, marker: str, **style: Any) -> None:
        self._axes.plot(*_hammer(*self._angles(directions)), marker, **style)

    def line(self, directions: Array, **style: Any) -> None:
        """A curve, broken where it crosses the seam."""
        longitude, latitude = self._angles(directions)
        breaks = np.flatnonzero(np.abs(np.diff(longitude)) > np.pi) + 1
        self._axes.plot(*(np.insert(values, breaks, np.nan) for values in _hammer(longitude, latitude)), **style)

    def body(self, sky: Sky, body: str, time: float) -> None:
        """Something that moves, where it is at one time."""
        (name, marker, size, fill), times = _BODIES[body], np.array([time])
        direction, label = sky.direction(body, times), f"{name} at {time:.4g} s"
        if body == "earth":
            self._circle(direction[0], sky.limb(times)[0], color=BLACK, linestyle="--", label=label)
        else:
            self.points(
                direction, marker, color=BLACK, markeredgewidth=0.5, label=label, markersize=size, markerfacecolor=fill
            )

    def _circle(self, axis: Array, half_angle: float, **style: Any) -> None:
        on_edge = np.cos(half_angle) * axis + np.sin(half_angle) * quaternion.perpendicular(axis)
        turns = quaternion.from_rotation_vector(np.linspace(0, 2 * np.pi, _EDGE_POINTS)[:, None] * axis)
        self.line(quaternion.rotate(turns, on_edge), linewidth=0.9, **style)

    def cone(self, cone: Cone, time: float, style: dict[str, Any]) -> None:
        """Its edge, its axis, and a shade on the forbidden side, at one time."""
        axis, half_angle = np.array(cone.edge(time)[:3]), np.radians(cone.angle_deg(0.0, time))
        longitude, latitude = np.meshgrid(_LONGITUDES, _LATITUDES)
        true_longitude = longitude + self._centre
        cosines = np.cos(latitude) * (axis[0] * np.cos(true_longitude) + axis[1] * np.sin(true_longitude))
        depth = cone.side * (half_angle - np.arccos((cosines + axis[2] * np.sin(latitude)).clip(-1, 1)))
        self._axes.contourf(*_hammer(longitude, latitude), depth, [0, np.pi], colors=[style["color"]], alpha=0.2)
        self._circle(axis, half_angle, **style)
        self.points(axis[None], "+", color=style["color"], markersize=5)
