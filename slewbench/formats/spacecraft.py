"""Spacecraft files, and the examples that come with the package."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from slewbench.formats.text import FilePath, checked_path
from slewbench.formats.toml import Section
from slewbench.formats.units import measured
from slewbench.formats.written_limits import CONES, LIMIT_KEYS, limits_from
from slewbench.problems.checks import Array, unit_vector
from slewbench.problems.conditions.cones import Cone
from slewbench.problems.conditions.limits import Limits
from slewbench.problems.errors import InputError, concerning, unknown
from slewbench.problems.notes import note
from slewbench.problems.vehicle.plausibility import RPM, oddities
from slewbench.problems.vehicle.spacecraft import SKYSAT, Spacecraft, per_actuator

EXAMPLES = Path(__file__).parent.parent / "examples"
_ACTUATORS = {
    "wheels": ("axes", "max_torque", "max_momentum", "rotor_inertia", "max_speed", "max_speed_rpm", "failed"),
    "body_torque": ("max_torque",),
}
_INSTRUMENTS = "instrument", "star_tracker"
_UNITS = {
    "inertia": "kg m^2",
    "rotor_inertia": "kg m^2",
    "max_torque": "N m",
    "max_momentum": "N m s",
    "max_speed": "rpm",
    "max_speed_rpm": "rpm",
    "max_rate": "deg/s",
}
_WITHOUT_USUAL_UNIT = ("max_speed", "max_rate")
"""A bare number here is as likely to be in rad/s as not."""
_DATASHEET_ROUNDING = 0.02
"""How far momentum may be from rotor inertia times speed, when each is printed to two or three digits."""


def load_spacecraft(source: FilePath) -> Spacecraft:
    """Read a TOML file, or give the example of that name. Numbers unlike any real spacecraft's raise an `InputNote`."""
    path = checked_path(source, "the spacecraft's name or file")
    if not path.is_file() and path.name == str(source) and not path.suffix:
        examples = {file.stem: file for file in sorted(EXAMPLES.glob("*.toml")) if file.stem != "suite"}
        if path.name.lower() == SKYSAT.name:
            return SKYSAT
        if path.name.lower() not in examples:
            raise InputError(unknown("spacecraft", path.name, examples) + ", or give a TOML file")
        path = examples[path.name.lower()]
    return _read(path)


def _read(path: Path) -> Spacecraft:
    top = Section.read(path, ("name", "inertia", "limits", *_INSTRUMENTS, *_ACTUATORS))
    found = [(kind, section) for kind, keys in _ACTUATORS.items() for section in top.children(kind, keys)]
    if len(found) != 1:
        raise top.error("", "a spacecraft needs one [wheels] table or one [body_torque] table")
    kind, actuators = found[0]
    whole = _built(top, actuators, has_wheels=kind == "wheels")
    for remark in whole.notes:
        note(f"{actuators.place('axes')}: {remark}")
    for oddity in oddities(whole):
        note(f"{path}: {oddity}")
    failed = actuators.values.get("failed", [])
    with actuators.blamed(), concerning("failed"):
        return whole.without_wheels(*(failed if isinstance(failed, list) else [failed]))


def _value(section: Section, key: str) -> Any:
    """A key's numbers, in the unit that goes with it."""
    with section.blamed():
        return measured(key, section.required(key), _UNITS[key], needs_unit=key in _WITHOUT_USUAL_UNIT)


def _built(top: Section, actuators: Section, *, has_wheels: bool) -> Spacecraft:
    # Sound values stand in for those not yet read, so that each error is known to belong to the latest key.
    given: dict[str, Any] = {"name": top.text("name", Path(top.path).stem), "max_torque": 1}

    def with_key(section: Section, key: str, **values: Any) -> Spacecraft:
        given.update(values)
        with section.blamed(), concerning(key):
            return Spacecraft(**given)

    with_key(top, "inertia", inertia=_value(top, "inertia"))
    if has_wheels:
        wheels = with_key(actuators, "axes", wheel_axes=actuators.required("axes"), max_momentum=1).wheels
        momentum, rotor_inertia = _momentum_and_rotor_inertia(actuators, wheels)
        with_key(actuators, "max_momentum", max_momentum=momentum, rotor_inertia=rotor_inertia)
    unlimited = with_key(actuators, "max_torque", max_torque=_value(actuators, "max_torque"))
    return with_key(top, "limits", limits=_limits(top, unlimited), cones=list(_cones(top)))


def _cones(top: Section) -> Iterator[Cone]:
    """Those of each instrument and star tracker, such as `keep_out = {sun = 35, earth = 20}`."""
    for kind in _INSTRUMENTS:
        for number, section in enumerate(top.children(kind, ("name", "boresight", *CONES)), 1):
            name = section.text("name", f"{kind.replace('_', ' ')} {number}")
            with section.blamed(), concerning("boresight"):
                boresight = unit_vector("the boresight", section.required("boresight"))
            if not any(section.values.get(key) for key in CONES):
                note(f"{section.place('')}: {name} has no keep_out or keep_in, so it is not used")
            for key, cone in CONES.items():
                if not isinstance(angles := section.values.get(key, {}), dict):
                    raise section.error(key, f"{key} must be a table of angles, such as {{sun = 35, earth = 20}}")
                for body, angle in angles.items():
                    with section.blamed(), concerning(key):
                        if isinstance(angle, bool):
                            raise InputError(f"{body} must be an angle, and not true or false")
                        found = cone(boresight, body, measured(body, angle, "deg"), name)
                    yield found


def _momentum_and_rotor_inertia(section: Section, wheels: int) -> tuple[Array, Array | None]:
    """Momentum is rotor inertia times speed, so any two of them give the third."""

    def optional(key: str) -> Array | None:
        with section.blamed(), concerning(key):
            return per_actuator(key, _value(section, key), wheels) if key in section.values else None

    if "max_speed" in section.values and "max_speed_rpm" in section.values:
        raise section.error("max_speed", "the top speed is given twice, as max_speed and as max_speed_rpm")
    speed_key = "max_speed" if "max_speed" in section.values else "max_speed_rpm"
    momentum, rotor_inertia, rpm = optional("max_momentum"), optional("rotor_inertia"), optional(speed_key)
    if momentum is None:
        if rpm is None or rotor_inertia is None:
            raise section.error("", "the key 'max_momentum' is missing; give it, or a max_speed and a rotor_inertia")
        return rotor_inertia * rpm * RPM, rotor_inertia
    if rpm is None:
        return momentum, rotor_inertia
    if rotor_inertia is None:
        return momentum, momentum / (rpm * RPM)
    implied = rotor_inertia * rpm * RPM
    if (differs := np.abs(implied - momentum) > _DATASHEET_ROUNDING * momentum).any():
        row = int(differs.argmax())
        raise section.error(
            speed_key,
            f"wheel {row + 1} holds {implied[row]:.4g} N m s at {rpm[row]:g} rpm with a rotor_inertia of "
            f"{rotor_inertia[row]:g} kg m^2, but its max_momentum is {momentum[row]:g} N m s; "
            f"the three must agree within {_DATASHEET_ROUNDING:.0%}, so correct one or leave one out",
        )
    return momentum, rotor_inertia


def _limits(top: Section, spacecraft: Spacecraft) -> Limits:
    written: dict[str, Any] = {}
    for section in top.children("limits", (*LIMIT_KEYS, "max_rate")):
        for key, value in section.values.items():
            setting = "max_rate_deg_s" if key == "max_rate" else key
            if setting in written:
                raise section.error(key, f"{key} is given twice")
            written[setting] = _value(section, key) if key == "max_rate" else value
            with section.blamed(), concerning(key):
                limits_from(written).check(spacecraft)
    return limits_from(written)
