"""Spacecraft files, and the examples that come with the package."""

from pathlib import Path

from slewbench.formats.text import FilePath
from slewbench.formats.toml import Section
from slewbench.problems.errors import InputError, unknown
from slewbench.problems.spacecraft import SKYSAT, Spacecraft, checked_inertia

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
    top = Section.read(path, ("name", "inertia", *_ACTUATORS))
    found = [(kind, section) for kind, keys in _ACTUATORS.items() for section in top.children(kind, keys)]
    if len(found) != 1:
        raise top.error("", "a spacecraft needs one [wheels] table or one [body_torque] table")
    kind, actuators = found[0]
    with top.blamed():
        inertia = checked_inertia(top.required("inertia"))
    with actuators.blamed():
        return Spacecraft(
            name=top.text("name", path.stem),
            inertia=inertia,
            max_torque=actuators.required("max_torque"),
            wheel_axes=actuators.required("axes") if kind == "wheels" else None,
            max_momentum=actuators.required("max_momentum") if kind == "wheels" else None,
            rotor_inertia=actuators.values.get("rotor_inertia"),
        )
