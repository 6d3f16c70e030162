"""What one segment of a CCSDS attitude ephemeris message says, in our conventions.

A message's quaternion turns frame A's axes into frame B's. With A inertial and B the body, that is ours.
"""

import re
from datetime import datetime
from typing import NamedTuple

import numpy as np

from slewbench.formats.attitudes.kvn import Block
from slewbench.formats.dates import Clock, instant
from slewbench.formats.tables import cells
from slewbench.formats.text import located
from slewbench.problems import quaternion
from slewbench.problems.checks import Array, unit_quaternions
from slewbench.problems.earth import dates
from slewbench.problems.earth.frames import checked_frame, is_inertial
from slewbench.problems.earth.orbital_frames import orbital_frame
from slewbench.problems.errors import InputError
from slewbench.problems.notes import note

_WIDTHS = {"QUATERNION": 4, "QUATERNION/DERIVATIVE": 8, "QUATERNION/RATE": 7, "QUATERNION/ANGVEL": 7}
_BODY = re.compile(r"(SC_?BODY|BODY)\w*")
_ON_THE_BODY = re.compile(r"(INSTRUMENT|STARTRACKER|AST|SENSOR|GYRO|IMU|ACTUATOR)\w*")
UNDATED_SYSTEMS = ("UT1", "MET", "MRT")
"""They count seconds, but give no date in UTC without more than the message holds."""


class Segment(NamedTuple):
    """The useable rows. `states` holds quaternions from the body to `frame`, then body rates relative to it (rad/s)."""

    lines: list[int]
    instants: list[dates.Atomic]
    states: Array
    frame: str


def read_segment(block: Block, version: str) -> Segment:
    """The rows within the useable span. Those outside it are there for interpolation alone."""
    body_key, frame_key = _frame_keys(block)
    name = block.value(frame_key)
    if not (frame := checked_frame(name) if is_inertial(name) else orbital_frame(name)):
        raise block.unsupported(frame_key, "the reference frame must be inertial or orbital, such as EME2000 or LVLH")
    states = _states(block, version, body_key, frame_key)
    system = block.value("TIME_SYSTEM", *dates.SCALES, *UNDATED_SYSTEMS)
    clock = Clock("TAI" if system in UNDATED_SYSTEMS else system)

    def read(place: str, text: str) -> dates.Atomic:
        with located(place):
            return instant(text.removesuffix("Z"), clock)  # the Z only ends a stamp, in any time system

    def within(first_key: str, last_key: str) -> list[bool]:
        first, last = (
            read(block.place(key), block.value(key)) if key in block.keys else default
            for key, default in ((first_key, datetime.min), (last_key, datetime.max))
        )
        return [first <= moment <= last for moment in instants]

    instants = [read(f"{block.path}, line {line}", row[0]) for line, row in block.rows]
    place, kept = f"{block.path}, line {block.line}", np.flatnonzero(within("USEABLE_START_TIME", "USEABLE_STOP_TIME"))
    if not len(kept):
        raise InputError(f"{place}: no row of the segment is within its USEABLE_START_TIME and USEABLE_STOP_TIME")
    if padding := len(instants) - len(kept):
        note(
            f"{place}: {padding} of the segment's {len(instants)} rows are outside its useable times, and are not used"
        )
    if not np.array(within("START_TIME", "STOP_TIME"))[kept].all():
        note(f"{place}: the segment has rows outside its START_TIME and STOP_TIME; they are used all the same")
    return Segment([block.rows[row][0] for row in kept], [instants[row] for row in kept], states[kept], frame)


def _frame_keys(block: Block) -> tuple[str, str]:
    """The keywords of the body's frame and of the reference frame."""
    for body_key, frame_key in (("REF_FRAME_A", "REF_FRAME_B"), ("REF_FRAME_B", "REF_FRAME_A")):
        if _ON_THE_BODY.fullmatch(name := block.value(body_key)):
            note(f"{block.place(body_key)}: {name} is taken as the body frame, as the message does not say how it sits")
        elif not _BODY.fullmatch(name):
            continue
        return body_key, frame_key
    raise block.unsupported("REF_FRAME_B", "one frame must be fixed to the body, such as SC_BODY_1")


def _states(block: Block, version: str, body_key: str, frame_key: str) -> Array:
    kind, old = block.value("ATTITUDE_TYPE", *_WIDTHS), version == "1.0"
    forwards = block.value("ATTITUDE_DIR", "A2B", "B2A", default="" if old else "A2B") == "A2B"
    to_body = forwards == (body_key == "REF_FRAME_B")
    scalar_first = block.value("QUATERNION_TYPE", "FIRST", "LAST", default="" if old else "LAST") == "FIRST"
    values = _numbers(block, kind)

    def ours(columns: Array) -> Array:
        columns = np.roll(columns, -1, axis=1) if scalar_first else columns
        return columns if to_body else quaternion.conjugate(columns)

    attitudes, rates = ours(values[:, :4]), np.zeros((len(values), 3))
    if kind == "QUATERNION/DERIVATIVE":
        rates = 2 * quaternion.multiply(quaternion.conjugate(attitudes), ours(values[:, 4:]))[:, :3]
    elif kind != "QUATERNION":
        if not to_body:
            raise block.unsupported("ATTITUDE_TYPE", "the sign of a rate is unclear in a body-to-inertial message")
        if kind == "QUATERNION/RATE" and "EULER_ROT_SEQ" in block.keys:
            why = "tools differ on whether the rates are then Euler angles' or the body's; delete it for the body's"
            raise block.unsupported("EULER_ROT_SEQ", why)
        inertial_names = frame_key, block.value(frame_key)
        rate_frame = block.value(rate_frame_key(kind), body_key, block.value(body_key), *inertial_names)
        rates = np.radians(values[:, 4:])
        if rate_frame in inertial_names:
            rates = quaternion.rotate(quaternion.conjugate(attitudes), rates)
    return np.hstack([attitudes, rates])


def rate_frame_key(kind: str) -> str:
    """The keyword that gives the axes of the rates, for an ATTITUDE_TYPE that has any."""
    return {"QUATERNION/RATE": "RATE_FRAME", "QUATERNION/ANGVEL": "ANGVEL_FRAME"}.get(kind, "")


def _numbers(block: Block, kind: str) -> Array:
    if not block.rows:
        raise InputError(f"{block.path}, line {block.line}: the segment has no data")
    values = np.empty((len(block.rows), _WIDTHS[kind]))
    for numbers, (line, row) in zip(values, block.rows, strict=True):
        with located(f"{block.path}, line {line}"):
            if len(row) != 1 + len(numbers):
                raise InputError(f"{kind} needs a time and {len(numbers)} numbers, not {len(row) - 1}")
            numbers[:] = [cells.number(cell) for cell in row[1:]]
            numbers[:4] = unit_quaternions("the quaternion", numbers[:4])
    return values
