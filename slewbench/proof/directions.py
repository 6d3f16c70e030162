"""For many wheels: a few directions whose bounds stand in for the wheels' own. Any choice is sound."""

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.checks import Array
from slewbench.problems.vehicle.spacecraft import Spacecraft
from slewbench.proof.lifting import MAX_BOUNDED

RING = 5
"""Directions around the one that binds. They limit what a flight can gain by leaving the eigenaxis."""
TILT = np.radians(40)
"""Of the ring. Much less leaves the sides open, and much more leaves corners beside the binding face."""
PARALLEL = 1e-9
"""The sine under which two wheels span no face."""


def bounded_directions(spacecraft: Spacecraft, rotation: Array) -> Array:
    """Unit vectors (k x 3, body axes), or none if each wheel can have its own bounds.

    The accelerations that the wheels can give fill a polytope, with a face for each pair of wheels. The first
    direction is normal to the face that the slew's axis meets. The ring is laid out where the polytope is roundest.
    """
    if spacecraft.wheels <= MAX_BOUNDED:
        return np.empty((0, 3))
    response = spacecraft.inverse_inertia @ spacecraft.torque_map * spacecraft.max_torque
    axes, sizes, wheels = np.linalg.svd(response, full_matrices=False)
    to_round = axes.T / sizes[:, None]
    units = (wheels / np.linalg.norm(wheels, axis=0)).T
    normals = np.cross(units[:, None], units).reshape(-1, 3)
    normals = normals[np.linalg.norm(normals, axis=1) > PARALLEL]
    binding = normals[np.argmax(normals @ to_round @ rotation / np.abs(normals @ wheels).sum(axis=1))]
    binding /= np.linalg.norm(binding)
    turns = quaternion.from_rotation_vector(np.outer(np.arange(RING) * 2 * np.pi / RING, binding))
    ring = quaternion.rotate(turns, np.cos(TILT) * binding + np.sin(TILT) * quaternion.perpendicular(binding))
    directions = np.vstack([binding, ring]) @ to_round
    return directions / np.linalg.norm(directions, axis=1, keepdims=True)
