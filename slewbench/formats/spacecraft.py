"""Spacecraft files, and the examples that come with the package."""

from pathlib import Path
from typing import Any

from slewbench.formats.text import FilePath
from slewbench.formats.toml import Section
from slewbench.formats.written_limits import LIMIT_KEYS, limits_from
from slewbench.problems.errors import InputError, concerning, unknown
from slewbench.problems.spacecraft import SKYSAT, Spacecraft

EXAMPLES = Path(__file__).parent.parent / "examples"
_ACTUATORS = {"wheels": ("axes", "max_torque", "max_momentum", "rotor_inertia"), "body_torque": ("max_torque",)}


def load_spacecraft(source: FilePath) -> Spacecraft:
    """Read a TOML file, or give the example of that name."""
    path = Path(source)
    if not path.is_file() and path.name == str(source) and not path.suffix:
        examples = {file.stem: file for file in sorted(EXAMPLES.glob("*.toml")) if file.stem != "suite"}
        if path.name.lower() == SKYSAT.name:
            return SKYSAT
        if path.name.lower() not in examples:
            raise InputError(unknown("spacecraft", path.name, examples) + ", or give a TOML file")
        path = examples[path.name.lower()]
    return _read(path)


def _read(path: Path) -> Spacecraft:
    top = Section.read(path, ("name", "inertia", "limits", *_ACTUATORS))
    found = [(kind, section) for kind, keys in _ACTUATORS.items() for section in top.children(kind, keys)]
    if len(found) != 1:
        raise top.error("", "a spacecraft needs one [wheels] table or one [body_torque] table")
    kind, actuators = found[0]
    # Sound values stand in for those not yet read, so that each error is known to belong to the latest key.
    given: dict[str, Any] = {"name": top.text("name", path.stem), "max_torque": 1}

    def with_key(section: Section, key: str, **values: Any) -> Spacecraft:
        given.update(values)
        with section.blamed(), concerning(key):
            return Spacecraft(**given)

    with_key(top, "inertia", inertia=top.required("inertia"))
    if kind == "wheels":
        with_key(actuators, "axes", wheel_axes=actuators.required("axes"), max_momentum=1)
        with_key(actuators, "max_momentum", max_momentum=actuators.required("max_momentum"))
        with_key(actuators, "rotor_inertia", rotor_inertia=actuators.values.get("rotor_inertia"))
    spacecraft = with_key(actuators, "max_torque", max_torque=actuators.required("max_torque"))
    written: dict[str, Any] = {}
    for section in top.children("limits", LIMIT_KEYS):
        for key, value in section.values.items():
            if key in written:
                raise section.error(key, f"{key} is given twice")
            written[key] = value
            with section.blamed():
                spacecraft = with_key(section, key, limits=limits_from(written))
    return spacecraft
