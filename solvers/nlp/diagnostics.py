"""Why a solve failed, from IDAES's model statistics."""

import numpy as np
import pyomo.environ as pyo

from slewbench.problems.checks import Array
from slewbench.solvers.nlp.model import Collocation
from slewbench.solvers.nlp.transcription import Case

_LISTED = 3


def load(collocation: Collocation, case: Case, values: dict[str, Array] | None = None) -> None:
    """Put a case's bounds and scales into the Pyomo model, with `values` or else its starting point."""
    model = collocation.model
    model.del_component("scaling_factor")
    model.scaling_factor = factors = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    factors[model.objective] = 1 / case.objective_unit
    for name, block in collocation.variables.items():
        numbers = case.variables[name] if values is None else case.variables[name]._replace(start=values[name])
        columns = (np.broadcast_to(part, block.shape).ravel().tolist() for part in numbers)
        for variable, value, unit, lower, upper in zip(block.flat, *columns, strict=True):
            variable.set_value(value, skip_validation=True)
            variable.bounds, variable.fixed, factors[variable] = (lower, upper), lower == upper, 1 / unit
    for name, constraints in collocation.constraints.items():
        units = np.broadcast_to(case.constraint_units.get(name, 1.0), len(constraints)).tolist()
        factors.update(zip(constraints, (1 / unit for unit in units), strict=True))


def violation(collocation: Collocation) -> float:
    """The largest scaled excess of a constraint over its bounds, at the values in a model that has been loaded."""
    factors, excesses = collocation.model.scaling_factor, [0.0]
    for block in collocation.constraints.values():
        for constraint in block:
            body = pyo.value(constraint.body, exception=False)
            if not isinstance(body, int | float):
                return np.inf
            least, most = constraint.lb, constraint.ub
            excesses += [] if least is None else [(least - body) * factors[constraint]]
            excesses += [] if most is None else [(body - most) * factors[constraint]]
    return float(np.max(excesses))


def diagnose(collocation: Collocation, case: Case, values: dict[str, Array]) -> str:
    """The degrees of freedom, the largest residuals and the badly scaled variables where the solver stopped."""
    from idaes.core.util.model_statistics import degrees_of_freedom, large_residuals_set
    from idaes.core.util.scaling import badly_scaled_var_generator

    load(collocation, case, values)
    model = collocation.model
    residuals = large_residuals_set(model, tol=1e-8, return_residual_values=True)
    worst = sorted(residuals.items(), key=lambda item: -(item[1] or np.inf))[:_LISTED]
    scaled = sorted(badly_scaled_var_generator(model, large=1e4, small=0), key=lambda item: -item[1])
    largest, badly = (
        ", ".join(f"{item.name} {size or np.nan:.2g}" for item, size in found) for found in (worst, scaled[:_LISTED])
    )
    return (
        f"IDAES diagnostics: {degrees_of_freedom(model)} degrees of freedom; largest residuals: {largest or 'none'}; "
        f"badly scaled variables: {f'{len(scaled)}, such as {badly}' if scaled else 'none'}"
    )
