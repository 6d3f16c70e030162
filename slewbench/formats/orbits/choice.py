"""Which of a file's element sets to use."""

from collections.abc import Iterable
from datetime import datetime

from slewbench.formats.orbits import sets
from slewbench.formats.orbits.sets import Elements, Entry, Fault, Identity
from slewbench.formats.text import listed
from slewbench.problems.earth import dates
from slewbench.problems.errors import InputError
from slewbench.problems.notes import note

_MOST_LISTED = 5
_HOW = "--satellite (in Python, satellite=)"


def choose(path: object, entries: list[Entry], satellite: str | None, epoch: datetime | None) -> tuple[Entry, Elements]:
    """The satellite's set that is nearest to the epoch, or its newest if there is no epoch."""
    own = _only_satellite(path, entries) if satellite is None else _matching(path, entries, satellite)
    usable = []
    for entry in own:
        if isinstance(entry.content, Fault):  # it may be the nearest, so no other set can stand in for it
            raise InputError(f"{path}, {entry.content.place}: {entry.content.cause}")
        usable.append((entry, entry.content))
    if faults := [entry.content for entry in entries if isinstance(entry.content, Fault)]:
        more = f", like {len(faults) - 1:,} more" * (len(faults) > 1)
        note(f"{path}, {faults[0].place}: another set is unusable and was passed over{more}: {faults[0].cause}")

    wanted = dates.atomic(epoch) if epoch else max(elements.epoch for _, elements in usable)
    # Of sets with one epoch, the later in the file is the correction.
    entry, elements = min(reversed(usable), key=lambda pair: abs(pair[1].epoch - wanted))
    if len(usable) > 1:
        which = f"the nearest to {epoch:%Y-%m-%d %H:%M} UTC" if epoch else "the newest"
        note(
            f"{path}, {entry.place}: of {len(usable):,} sets for {entry.identity}, this one of "
            f"{dates.epoch_at(elements.epoch):%Y-%m-%d %H:%M} UTC is used, as {which}"
        )
    return entry, elements


def _only_satellite(path: object, entries: list[Entry]) -> list[Entry]:
    # Names count too, since satellites that are not yet launched often share a stand-in number.
    names = {_folded(entry.identity.name) for entry in entries} - {""}
    if len(names) > 1 or len(_satellites(entries)) > 1:
        raise InputError(f"{path}: there are several satellites; choose one with {_HOW}: {_listed(entries)}")
    return entries


def _matching(path: object, entries: list[Entry], satellite: str) -> list[Entry]:
    name, number, designator = _folded(satellite), sets.catalogue_number(satellite), sets.designator(satellite)
    own = [
        entry
        for entry in entries
        if _folded(entry.identity.name) == name
        or entry.identity.designator == designator
        or (number is not None and entry.identity.number == number)
    ]
    if len(_satellites(own)) > 1:
        raise InputError(f"{path}: {satellite!r:.50} fits several satellites; give {_HOW} a number: {_listed(own)}")
    if not own:
        alike = [entry for entry in entries if name in _folded(entry.identity.name)]
        faults = [entry.content for entry in entries if isinstance(entry.content, Fault)]
        damage = f". It may be in a damaged set, as at {faults[0].place}: {faults[0].cause}" if faults else ""
        raise InputError(
            f"{path}: there is no satellite {satellite!r:.50}; give {_HOW} a whole name, a catalogue number or an "
            f"international designator. The file has {_listed(alike or entries)}{damage}"
        )
    return own


def _folded(name: str) -> str:
    return " ".join(name.casefold().split())


def _satellites(entries: Iterable[Entry]) -> set[int | Identity]:
    """Each satellite once: its number, or without one all that is known of it."""
    identities = {entry.identity for entry in entries} - {Identity()}
    return {identity if identity.number is None else identity.number for identity in identities}


def _listed(entries: list[Entry]) -> str:
    return listed(list(dict.fromkeys(entry.identity for entry in entries)), _MOST_LISTED)
