"""The attitudes and body rates of a table, and their frame."""

import re
from functools import partial
from itertools import product

import numpy as np

from slewbench.formats.tables.angles import HOUR_DEG, degrees
from slewbench.formats.tables.comments import NOT_STATED
from slewbench.formats.tables.declared import FRAME_KEYS
from slewbench.formats.tables.table import Table
from slewbench.formats.text import located
from slewbench.problems.checks import UNIT_LENGTH_TOLERANCE, Array
from slewbench.problems.earth.frames import checked_frame, is_inertial
from slewbench.problems.earth.orbital_frames import orbital_frame
from slewbench.problems.errors import InputError

QUATERNIONS = ("qx qy qz qw", "qx qy qz q0", "q1 q2 q3 q0", "q1 q2 q3 qw", "q1 q2 q3 q4")
MRPS = ("mrp1 mrp2 mrp3", "mrp0 mrp1 mrp2", "mrpx mrpy mrpz")
_ANGLES = ("roll pitch yaw", "angle1 angle2 angle3", "ra dec roll")
_RATES = (*map(" ".join, product(("wx", "w1"), ("wy", "w2"), ("wz", "w3"))), "w0 w1 w2", "p q r")
_AFTER_FRAME = re.compile(r"(?i) frame$")
_TURNING_FRAME = re.compile(r"(?i)ITR[FS].*|ECEF|ECF|GTOD|PEF|NED|ENU|(SEZ|NSW).*|\w+_INERTIAL")
"""They are known, so that attitudes in one of them are refused, and not taken as inertial."""


def read_attitudes(table: Table) -> Array:
    """Unit quaternions, scalar last, from the first form of attitude that the table has."""
    names = table.likeliest([*QUATERNIONS, *MRPS, *_ANGLES])
    if " ".join(names) in QUATERNIONS:
        return _quaternions(table, names)
    from scipy.spatial.transform import Rotation

    if " ".join(names) in MRPS:
        table.taken["attitudes"] = "as modified Rodrigues parameters of the body relative to the reference axes"
        return Rotation.from_mrp(table.numbers(*names)).as_quat()
    axes, angles = _boresight_turns(table) if "ra" in names else _euler_turns(table, names)
    return Rotation.from_euler(axes, angles, degrees=True).as_quat()


def _quaternions(table: Table, names: list[str]) -> Array:
    if "q4" in names:
        if (scalar := table.options.pop("scalar")) not in ("first", "last"):
            raise table.error(None, "q1..q4 do not say which is the scalar; give --scalar first or --scalar last")
        names = [*names[1:], names[0]] if scalar == "first" else names
    lengths = np.linalg.norm(values := table.numbers(*names), axis=1)
    far = np.abs(lengths - 1) > UNIT_LENGTH_TOLERANCE
    table.refuse(far, "the quaternion has length {:.4g}, far from unit length", lengths)
    table.taken["quaternions"] = f"to take a vector from body to reference axes, with {names[-1]} as the scalar"
    return values / np.where(np.abs(lengths - 1) < 1e-15, 1, lengths)[:, None]


def _euler_turns(table: Table, names: list[str]) -> tuple[str, Array]:
    if (sequence := table.options.pop("euler")) is None:
        raise table.error(None, "Euler angles need their sequence; give one such as --euler 321, for yaw, pitch, roll")
    axes = re.sub(r"[\s,-]", "", str(sequence)).upper().translate(str.maketrans("123", "XYZ"))
    if not re.fullmatch(r"([XYZ])(?!\1)([XYZ])(?!\2)[XYZ]", axes):
        raise InputError(f"{sequence!r:.20} is no Euler sequence; give three axes, such as 321, ZYX or 313")
    if "roll" in names:
        if axes[0] == axes[2]:
            raise table.error(None, f"{sequence} turns twice about one axis; head its angles angle1, angle2, angle3")
        names = [names["XYZ".index(axis)] for axis in axes]
    return axes, _in_degrees(table, names, table.numbers(*names))


def _boresight_turns(table: Table) -> tuple[str, Array]:
    def read(name: str, factor: float | None, cell: str) -> float:
        if name == "ra" and "h" in cell:
            return degrees(cell.replace("h", "d"), table.mark, HOUR_DEG)
        if name == "ra" and not factor and re.fullmatch(r"\D?\d+[ :-]\d[^d]*", cell):
            raise InputError(f"{cell!r} may be in hours or in degrees; head the column `ra (h)` or `ra (deg)`")
        return degrees(cell, table.mark, factor or 1.0)

    names = ["ra", "dec", "roll"]
    angles = np.array([table.convert(name, partial(read, name, table.factor(name))) for name in names])
    right_ascension, declination, roll = _in_degrees(table, names, angles)
    table.refuse(np.abs(declination) > 90, "a declination of {:g} degrees is past the pole", declination)
    table.remark("the boresight is taken as body +z; at no roll +y is north, and the roll is right-handed about +z")
    return "ZXZ", np.column_stack([right_ascension + 90, 90 - declination, roll])


def _in_degrees(table: Table, names: list[str], angles: Array) -> Array:
    """Angles with no unit are degrees, unless they could well be radians."""
    bare = [name for name in names if not (table.factor(name) or re.search(r"[^-+\d.,eE]", table.peek(name)[0]))]
    in_radians = any(table.factor(name) not in (None, 1.0, HOUR_DEG) for name in names)
    small = bare == names and np.abs(angles).max() <= 2 * np.pi and (angles % 1).any()
    if bare and (in_radians or small):
        example = f"{table[bare[0]].heading} (deg)"
        raise table.error(None, f"the angles may be degrees or radians; say which, as in `{example}`")
    if bare == names and angles.any():
        table.remark("the angles have no unit, and are read as degrees")
    return angles


def read_rates(table: Table) -> Array | None:
    """Body rates in rad/s, if the table has them. Under other headings than their own, there must be just three."""
    names = table.likeliest(_RATES, required=False)
    own = any(name in table and not table[name].rank for name in names)
    four = "w1" in names and "w4" in table
    if own and four:
        raise table.error(None, "there are four numbered rates, so they may be the wheels'; head the body's wx, wy, wz")
    return table.numbers(*names) if own or (all(name in table for name in names) and not four) else None


def _is_frame(text: str) -> object:
    name = _AFTER_FRAME.sub("", text)
    return is_inertial(name) or orbital_frame(name) or _TURNING_FRAME.fullmatch(name) or name == NOT_STATED


def read_frame(table: Table) -> str | None:
    """The one inertial or orbital frame that a column or a comment names."""
    frame = None
    for place, text in table.stated(f"{FRAME_KEYS}|quaternions?|attitudes?", _is_frame, "frame"):
        if text != NOT_STATED:
            with located(place):
                name = _AFTER_FRAME.sub("", text)
                before, frame = frame, orbital_frame(name) or checked_frame(name)
                if before not in (None, frame):
                    raise InputError(f"the frame changes to {name}; all rows must be in one")
    table.taken["reference axes"] = f"as those of {frame}" if frame else "as inertial, since no known frame is declared"
    return frame
