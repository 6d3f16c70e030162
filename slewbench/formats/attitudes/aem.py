"""CCSDS attitude ephemeris messages in keyword-value form: versions 1.0 and 2.0 in, 2.0 out."""

import re
from datetime import UTC, datetime
from difflib import get_close_matches
from math import radians

import numpy as np

from slewbench.formats.attitudes.aem_segment import UNDATED_SYSTEMS, rate_frame_key, read_segment
from slewbench.formats.attitudes.kvn import Block, blocks
from slewbench.formats.text import FilePath, InputFile, listed, located
from slewbench.problems import quaternion
from slewbench.problems.checks import Array
from slewbench.problems.earth import dates, frames, orbital_frames
from slewbench.problems.earth.orbit import Orbit
from slewbench.problems.earth.orbital_frames import Motion
from slewbench.problems.errors import InputError
from slewbench.problems.maneuvers.schedule import MAX_TARGETS, MIN_TARGET_SPACING_S, Schedule
from slewbench.problems.notes import note

_BOOKKEEPING = ("CREATION_DATE", "ORIGINATOR", "MESSAGE_ID", "CLASSIFICATION", "CENTER_NAME")
"""They say nothing of the attitude."""
_SUBJECT = ("OBJECT_NAME", "OBJECT_ID")
_READ = (
    *("REF_FRAME_A", "REF_FRAME_B", "ATTITUDE_DIR", "ATTITUDE_TYPE", "QUATERNION_TYPE", "TIME_SYSTEM"),
    *("START_TIME", "STOP_TIME", "USEABLE_START_TIME", "USEABLE_STOP_TIME"),
)
_MISSPELT = 0.85
"""How like one of `_READ` a keyword must be, from 0 to 1, to be taken for a slip: USABLE_START_TIME is 0.97."""
_SAME_ATTITUDE_RAD = radians(2e-3)
"""What quaternions rounded to five decimals can differ by."""
_SAME_RATE_RAD_S = radians(2e-3)
_KEYWORDS_NAMED = 8
_REGISTERED = re.compile(r"EME2000|[GI]CRF|B1950|MCI|TEME|TEMEOFEPOCH|TOD|(TOD|MOD)_(EARTH|MOON|CB)")
"""The inertial frames of ours that are in the SANA registry, or in the CCSDS standards' own list."""
_REGISTERED_AS = {"MOD": "MOD_EARTH"}


def as_text(times: Array, columns: Array, epoch: datetime, frame: str, name: str) -> str:
    """`columns` holds the quaternions, then the body rates in deg/s."""
    stamps, frame = dates.utc_stamps(epoch, times), _REGISTERED_AS.get(frame, frame)
    if not _REGISTERED.fullmatch(frame):
        note(f"the AEM names the frame {frame}, which CCSDS does not register, so other programs may refuse it")
    lines = [
        "CCSDS_AEM_VERS = 2.0",
        f"CREATION_DATE = {datetime.now(UTC):%Y-%m-%dT%H:%M:%S}",
        "ORIGINATOR = SLEWBENCH",
        "META_START",
        f"OBJECT_NAME = {re.sub(r'[^A-Za-z0-9 ._-]', '_', name).strip()[:200] or 'UNKNOWN'}",
        "OBJECT_ID = UNKNOWN",
        f"REF_FRAME_A = {frame}",
        "REF_FRAME_B = SC_BODY_1",
        "TIME_SYSTEM = UTC",
        f"START_TIME = {stamps[0]}",
        f"STOP_TIME = {stamps[-1]}",
        "ATTITUDE_TYPE = QUATERNION/ANGVEL",
        "ANGVEL_FRAME = SC_BODY_1",
        "META_STOP",
        "DATA_START",
        *(" ".join([stamp, *(f"{value:.15e}" for value in row)]) for stamp, row in zip(stamps, columns, strict=True)),
        "DATA_STOP",
    ]
    return "\n".join(lines) + "\n"


def read(file: InputFile, segment: int | None, orbit: Orbit | None) -> Schedule:
    """One segment or all, dated from the first useable row and in the first segment's frame, or TEME if orbital."""
    path = file.path
    header, *parts = blocks(file, MAX_TARGETS)
    version = header.value("CCSDS_AEM_VERS", "1.0", "2.0")
    if segment is not None:
        if not isinstance(segment, int) or not 1 <= segment <= len(parts):
            raise InputError(f"{path}: there is no segment {segment!r}; it has {len(parts)}")
        parts = [parts[segment - 1]]
    try:
        segments = [read_segment(part, version) for part in parts]
        for part in parts[1:]:
            _check_belongs(part, parts[0])
    except InputError as error:
        raise InputError(f"{error}{'; --segment N reads one segment alone' * (len(parts) > 1)}") from None
    _account_for_keywords(header, parts)
    first = segments[0]
    if (system := parts[0].value("TIME_SYSTEM")) in UNDATED_SYSTEMS:
        note(
            f"{parts[0].place('TIME_SYSTEM')}: {system} gives no date in UTC, so only the seconds between rows are used"
        )
    epoch = None if system in UNDATED_SYSTEMS else dates.epoch_at(first.instants[0])
    origin = dates.atomic(epoch) if epoch else first.instants[0]
    if orbit is not None and not any(each.frame in orbital_frames.AXES for each in segments):
        note(f"{path}: not used: the orbit")
    frame: str | None = None
    joined = []
    for each in segments:
        times = np.array([(moment - origin).total_seconds() for moment in each.instants])
        motion = Motion(each.states[:, :4], each.states[:, 4:], epoch, each.frame)
        with located(f"{path}, line {each.lines[0]}"):
            if each.frame in orbital_frames.AXES:
                motion = orbital_frames.to_inertial(each.frame, orbit, epoch, times, motion.attitudes, motion.rates)
                note(f"{path}: {orbital_frames.described(each.frame)}")
            epoch, frame = motion.epoch, frame or motion.frame
            attitudes = frames.converted(motion.attitudes, str(motion.frame), str(frame), epoch, times)
        joined.append(np.column_stack([times, attitudes, motion.rates]))
    rows = _without_repeats(path, np.vstack(joined), [line for each in segments for line in each.lines])
    with located(path):
        return Schedule(rows[:, 0], rows[:, 1:5], rows[:, 5:], epoch=epoch, frame=frame)


def _account_for_keywords(header: Block, parts: list[Block]) -> None:
    """Name the keywords that are not used, and refuse those that look meant to change the answer."""
    unused: dict[str, int] = {}
    for block in (header, *parts):
        kind = block.keys.get("ATTITUDE_TYPE", (0, ""))[1]
        used = ("CCSDS_AEM_VERS",) if block is header else (*_READ, rate_frame_key(kind))
        for key, (line, _) in block.keys.items():
            if key not in (*used, *_BOOKKEEPING, *_SUBJECT):
                if meant := get_close_matches(key[:100], _READ, 1, _MISSPELT):
                    raise InputError(f"{block.place(key)}: {key:.40} is unknown here; a segment may have {meant[0]}")
                unused.setdefault(key, line)
    if unused:
        named = listed([f"{key:.40} (line {line})" for key, line in unused.items()], _KEYWORDS_NAMED)
        note(f"{header.path}: not used, as each row is a target and nothing is interpolated: {named}")


def _check_belongs(part: Block, first: Block) -> None:
    """Segments are joined only if they are of one body, and on clocks that can be compared."""
    for key in ("REF_FRAME_A", "REF_FRAME_B"):
        is_body = not (frames.is_inertial(name := part.value(key)) or orbital_frames.orbital_frame(name))
        if is_body and name not in (first.value("REF_FRAME_A"), first.value("REF_FRAME_B")):
            raise part.unsupported(key, "it differs from the first segment's")
    undated = any(block.value("TIME_SYSTEM") in UNDATED_SYSTEMS for block in (part, first))
    for key in (*_SUBJECT, *["TIME_SYSTEM"] * undated):
        if key in part.keys and key in first.keys and part.keys[key][1] != first.keys[key][1]:
            raise part.unsupported(key, "it differs from the first segment's")


def _without_repeats(path: FilePath, rows: Array, lines: list[int]) -> Array:
    """Segments may share their boundary, provided that they agree on it."""
    gaps = np.diff(rows[:, 0])
    turns = quaternion.angle_between(rows[:-1, 1:5], rows[1:, 1:5])
    agree = (turns <= _SAME_ATTITUDE_RAD) & (np.linalg.norm(np.diff(rows[:, 5:], axis=0), axis=1) <= _SAME_RATE_RAD_S)
    repeats = (gaps == 0) & agree
    if (faults := (gaps.round(9) < MIN_TARGET_SPACING_S) & ~repeats).any():
        row = int(faults.argmax())
        if gaps[row]:
            fault = "is out of order: it comes before" if gaps[row] < 0 else "is under 1 ms after"
        else:
            fault = (
                f"has another {'attitude' if turns[row] > _SAME_ATTITUDE_RAD else 'rate'} than at the same instant on"
            )
        raise InputError(f"{path}, line {lines[row + 1]}: the row at {rows[row + 1, 0]:g} s {fault} line {lines[row]}")
    return rows[np.append(True, ~repeats)]
