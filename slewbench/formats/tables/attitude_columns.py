"""The attitudes and body rates of a table, and their inertial frame."""

import re
from math import degrees, radians

import numpy as np

from slewbench.formats.tables.columns import Column, Units
from slewbench.formats.tables.statements import NOT_STATED
from slewbench.formats.tables.table import Table
from slewbench.problems.checks import UNIT_LENGTH_TOLERANCE, Array
from slewbench.problems.earth.frames import checked_frame
from slewbench.problems.errors import InputError
from slewbench.problems.notes import note

SCALAR_POSITIONS = ("first", "last")
QUATERNION_HEADINGS = ("qx", "qy", "qz", "qw")
RATE_HEADINGS = ("wx", "wy", "wz")
_RATE_UNITS = Units({"rad/s": 1.0, "deg/s": radians(1), "dps": radians(1), "mrad/s": 1e-3, "rpm": radians(6)})
_ABOUT_RATES = "(body|angular)?rate|angularvelocit(y|ie)|omega|w"

QUATERNION = Column("quaternion", r"(?:q|quat|quaternion)(?P<part>[xyzwsc0-4])")
EULER = Column(
    "Euler angles",
    r"(?:euler)?(?P<part>roll|pitch|yaw|phi|theta|psi|(?:angle|(?<=euler))[123])(?:angle)?",
    Units({"deg": 1.0, "rad": degrees(1)}),
    subject="(euler)?angle",
)
RATE = Column(
    "body rates",
    r"(?:body)?(?:w|omega|\u03c9|rate|ang(?:ular)?(?:vel|velocity|rate))(?:bnb|b|body)?(?P<part>[xyz123])",
    _RATE_UNITS,
    subject=_ABOUT_RATES,
    resembles=r"rate|omega|\u03c9|ang.*vel|dot\b|gyro|spin|^(w|om) ?\w{0,3}[xyz\d]\b"
    r"|(deg|rad|\u00b0) ?/? ?s(ec)?\b|\bdps",
    unless=r"wheel|\brw",
)
PQR = Column("body rates", r"(?P<part>[pqr])", _RATE_UNITS, subject=_ABOUT_RATES)
FRAME = Column(
    "frame", r"(?:ref|reference|inertial|coord|coordinate|attitude)?frame|refframea|coordinate(?:system|axes)"
)
ATTITUDE_COLUMNS = (QUATERNION, EULER, FRAME)
RATE_COLUMNS = (RATE, PQR)
_ABOUT_AXIS = {"X": ("roll", "phi"), "Y": ("pitch", "theta"), "Z": ("yaw", "psi")}
_NAMED_FRAME = re.compile(r"(TEME|J2000|EME2000|[GI]CRF|ITRF|ECEF|LVLH)( frame)?")
"""What is taken for a frame in prose, such as "attitudes are in LVLH"."""


def read_attitudes(table: Table, scalar: str | None, euler: str | None) -> Array:
    """Unit quaternions, scalar last, from quaternions or else from Euler angles."""
    if table.fields(EULER) and not table.fields(QUATERNION):
        return _from_euler(table, euler)
    values = table.family(QUATERNION, _quaternion_members(table, scalar))
    lengths = np.linalg.norm(values, axis=1)
    if (far := np.abs(lengths - 1) > UNIT_LENGTH_TOLERANCE).any():
        raise table.error(row := far.argmax(), f"the quaternion has length {lengths[row]:.4g}, far from unit length")
    return values / np.where(np.abs(lengths - 1) < 1e-15, 1, lengths)[:, None]


def _quaternion_members(table: Table, scalar: str | None) -> dict[str, str]:
    """The names decide the order; `scalar` is asked for where they cannot."""
    parts = {field.part for field in table.fields(QUATERNION)}
    vector = "123" if "x" not in parts and parts & {"1", "4"} else "xyz"
    if vector == "123" and "4" in parts and not parts & set("0wsc"):
        if scalar not in SCALAR_POSITIONS:
            raise table.error(None, "q1..q4 do not say which is the scalar; give --scalar first or --scalar last")
        table.options.pop("scalar", None)
        return {f"q{part}": part for part in ("2341" if scalar == "first" else "1234")}
    return {f"q{part}": part for part in vector} | {"qw": "wsc" if parts & set("wsc") else "0"}


def _from_euler(table: Table, sequence: str | None) -> Array:
    from scipy.spatial.transform import Rotation

    if sequence is None:
        raise table.error(None, "Euler angles need their sequence; give one such as --euler 321, for yaw, pitch, roll")
    axes = re.sub(r"[\s,-]", "", str(sequence)).upper().translate(str.maketrans("123", "XYZ"))
    if not re.fullmatch(r"([XYZ])(?!\1)([XYZ])(?!\2)[XYZ]", axes):
        raise InputError(f"{sequence!r:.20} is no Euler sequence; give three axes, such as 321, ZYX or 313")
    table.options.pop("euler", None)
    members: dict[str, tuple[str, ...]] = {f"angle{n}": (f"angle{n}", n) for n in "123"}
    if not any(field.part[-1].isdigit() for field in table.fields(EULER)):
        if axes[0] == axes[2]:
            raise table.error(None, f"{sequence} turns twice about one axis; head its angles angle1, angle2, angle3")
        members = {_ABOUT_AXIS[axis][0]: _ABOUT_AXIS[axis] for axis in axes}
    angles = table.family(EULER, members)
    fields = table.fields(EULER)
    if angles.any() and not any(
        table.factor(f) or re.search(r"[^-+\d.,eE]", table.peek(f.position)[0]) for f in fields
    ):
        if np.abs(angles).max() <= 2 * np.pi and (angles % 1).any():
            raise table.error(
                None, f"the angles may be degrees or radians; say which, as in `{fields[0].heading} (deg)`"
            )
        note(f"{table.grid.source}: the Euler angles have no unit, and are read as degrees")
    return Rotation.from_euler(axes, angles, degrees=True).as_quat()


def read_rates(table: Table) -> Array | None:
    """Body rates in rad/s, if the table has them."""
    if table.fields(RATE):
        if any(re.match(r"(?i)(w|omega|rate)[ _]?4", heading) for _, heading in table.unread()) and table.field(
            RATE, "1"
        ):
            raise table.error(
                None, "there are four numbered rates, so they may be the wheels'; head the body's wx, wy, wz"
            )
        return table.family(RATE, {"wx": "x1", "wy": "y2", "wz": "z3"})
    if {field.part for field in table.fields(PQR)} == set("pqr"):  # one of these letters alone may mean anything
        return table.family(PQR, {part: part for part in "pqr"})
    table.refuse_lookalikes(RATE, "head the rates about the body's axes wx, wy, wz", least=len(RATE_HEADINGS))
    return None


def read_frame(table: Table) -> str | None:
    """The one inertial frame that a column or a statement names."""
    frames: set[str | None] = set()

    def take(name: str) -> None:
        if name and name.lower() != NOT_STATED:
            frames.add(checked_frame(re.sub(r"(?i) frame$", "", name)))
        if len(frames) > 1:
            raise InputError(f"the frame changes to {name}; all rows must be in one")

    for statement in table.stated(f"{FRAME.names}|quaternions?|attitudes?"):
        if re.fullmatch(FRAME.names, statement.key) or _NAMED_FRAME.fullmatch(statement.value):
            with table.heeding(statement) as value:
                take(value)
    field = table.field(FRAME)
    if field and not table.peek(field.position)[0].isdigit():  # numbers are the frames of a film
        table.convert(field, take)
    return frames.pop() if frames else None
