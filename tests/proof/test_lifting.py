"""The forms and the polynomials that the checker relies on, against the equations of motion and quadrature."""

from math import comb

import numpy as np
import pytest

import slewbench as sb
from slewbench.problems import quaternion
from slewbench.problems.vehicle import dynamics
from slewbench.proof.bernstein import STENCIL, stencils
from slewbench.proof.lifting import Lifting


@pytest.mark.parametrize("directions", [np.empty((0, 3)), np.array([[0.6, 0, 0.8], [0, 1, 0]])])
@pytest.mark.parametrize("name", ["cubesat", "skysat", "observatory"])
def test_the_forms_hold_on_the_equations_of_motion(name, directions):
    craft, rng = sb.load_spacecraft(name), np.random.default_rng(0)
    slew = sb.Slew.about((1, 2, 3), angle_deg=50, spacecraft=craft)
    unit_s = 5 * (craft.max_momentum / craft.max_torque).max()
    seconds = 0.9 * unit_s
    lifting = Lifting(slew, slew.rotation, unit_s, directions)
    response = craft.inverse_inertia @ craft.torque_map
    units = 2 * craft.max_momentum / (craft.max_torque * unit_s)
    to_u = np.diag(seconds**2 / (craft.max_torque * unit_s**2))
    to_r = to_u / (seconds * units)
    if len(directions):
        pushes = np.linalg.norm(response * craft.max_torque * unit_s**2, axis=0)
        to_u, to_r = response * seconds**2 / pushes.sum(), response * seconds / (pushes @ units)

    def lifted(state, torque):
        x = (state[:4] - quaternion.IDENTITY) / lifting.scale
        w = state[4:7] * seconds / (2 * lifting.scale)
        return np.concatenate([[1, 1], x, to_r @ state[7:], to_u @ torque, np.outer(x, w).ravel()])

    least = []
    for _ in range(40):
        momentum, torque = rng.choice([-1, 1], (2, craft.wheels)) * [craft.max_momentum, craft.max_torque]
        state = np.concatenate([quaternion.from_rotation_vector(rng.normal(size=3)), response @ momentum, momentum])
        y = lifted(state, torque)
        assert np.abs(np.delete(lifting.equalities, -2, axis=0) @ y @ y).max() < 1e-10  # all but the clock's mean
        step = 1e-6 * seconds * dynamics.derivative(craft, state, torque)
        after, before = (lifting.value @ z @ z for z in (lifted(state + step, torque), lifted(state - step, torque)))
        assert lifting.change @ y @ y == pytest.approx((after - before) / 2e-6, abs=1e-6)
        assert np.linalg.norm(y) <= lifting.radius(0.9)
        least.append((lifting.inequalities(0.9) @ y @ y).min())
    assert min(least) == pytest.approx(0, abs=1e-12)


def test_rows_integrate_to_the_change_of_a_product_and_links_to_nothing():
    knots, degree = np.array([0, 0.1, 0.7, 1]), 3
    rows = stencils(knots, degree)
    controls = np.random.default_rng(1).normal(size=3 * degree + 1)
    around = np.pad(controls, 1)[rows.points[:, None] + np.arange(STENCIL)]
    nodes, weights = np.polynomial.legendre.leggauss(12)
    s, weights = (nodes + 1) / 2, weights / 2
    rises, links = [], []
    for row, values in enumerate(around):
        interval, m = divmod(row, degree + 1)
        density = weights * (degree + 1) * comb(degree, m) * s**m * (1 - s) ** (degree - m)
        clock = (s - density @ s) / np.sqrt(density @ (s - density @ s) ** 2)
        signal = np.exp(knots[interval] + s * np.diff(knots)[interval])  # its own derivative
        rises.append(density @ signal * (rows.slope[row] + rows.own[row]) @ values)
        links.append(density @ (signal * (rows.plain[row] @ values + clock * (rows.clocked[row] @ values))))
    assert np.mean(rises) == pytest.approx(np.e * controls[-1] - controls[0], abs=1e-12)
    assert np.abs(links).max() > 0.1
    assert np.mean(links) == pytest.approx(0, abs=1e-12)
