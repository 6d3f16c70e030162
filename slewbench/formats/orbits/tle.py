"""Orbits from files of SGP4 elements: two-line sets (TLE), and mean-elements messages (OMM) in any of their forms."""

import re
from collections.abc import Iterator
from datetime import datetime
from itertools import islice

from slewbench.formats.orbits import omm, omm_forms, two_lines
from slewbench.formats.orbits.choice import choose
from slewbench.formats.orbits.propagation import TleOrbit
from slewbench.formats.orbits.sets import Entry
from slewbench.formats.text import FilePath, read_text
from slewbench.problems.earth import dates
from slewbench.problems.errors import InputError
from slewbench.problems.notes import note

MAX_BYTES, MAX_SETS = 100_000_000, 200_000
"""Room for the whole catalogue of objects in orbit, some 30,000, in XML, which is the wordiest form."""
_KVN_LINE = re.compile(r"^[^\S\n]*(CCSDS_OMM_VERS|MEAN_MOTION|ECCENTRICITY)[^\S\n]*=", re.MULTILINE | re.IGNORECASE)
_JSON = re.compile(r'^(\{\s*["}]|\[\s*[\[{\]])|"EPOCH"\s*:')
"""Its first brackets, or a key, so that JSON with other text around it is refused as JSON."""
_OPENING = 20_000
"""Characters in which a form of OMM shows itself."""


def load_tle(path: FilePath, *, epoch: datetime | None = None, satellite: str | int | None = None) -> TleOrbit:
    """Read an orbit from a TLE file, or from an OMM in CSV, JSON, XML or KVN.

    Args:
        path: a file of one satellite or many. Its content, not its name, tells its form.
        epoch: the date of time 0, or else the elements' own. Of several sets, the nearest to it is used.
        satellite: a name, a catalogue number or an international designator, in any letter case.
    """
    epoch = dates.checked_epoch(epoch)
    wanted = None if satellite is None else str(satellite).strip()
    if wanted == "":
        raise InputError("the satellite is blank; give a name, a catalogue number or an international designator")
    entries = list(islice(_entries(path, read_text(path, MAX_BYTES)), MAX_SETS + 1))
    if not entries:
        raise InputError(f"{path}: there is no element set in it")
    if len(entries) > MAX_SETS:
        raise InputError(f"{path}, {entries[-1].place}: this set is past the limit of {MAX_SETS:,} sets")
    entry, elements = choose(path, entries, wanted, epoch)
    source = f"{path}, {entry.place}"
    for remark in elements.remarks:
        note(f"{source}: {remark}")
    return TleOrbit(elements, epoch or dates.epoch_at(elements.epoch), source, entry.identity.number)


def _entries(path: FilePath, text: str) -> Iterator[Entry]:
    opening = text.lstrip()[:_OPENING]
    if _KVN_LINE.search(opening):
        read = omm_forms.from_kvn
    elif _JSON.search(opening):
        read = omm_forms.from_json
    elif opening.startswith("<") and not two_lines.ELEMENT_LINE.search(opening):  # a saved web page may hold a TLE
        read = omm_forms.from_xml
    elif omm_forms.csv_header(text) is not None:
        read = omm_forms.from_csv
    elif two_lines.ELEMENT_LINE.search(text):
        return two_lines.entries(path, text)
    else:
        raise InputError(
            f"{path}: expected a TLE, or an OMM in CSV, JSON, XML or KVN, but it begins {opening.splitlines()[0]!r:.60}"
        )
    return map(omm.entry, read(path, text))
