"""Every column that a table may have, with its headings and units. `Column` says how to read a declaration."""

import re
from functools import partial
from math import degrees, radians

from slewbench.formats.tables.angles import HOUR_DEG
from slewbench.formats.tables.columns import NOTHING, Column, Quantity, Units
from slewbench.formats.tables.time_units import DURATIONS, time_unit

SEXAGESIMAL = ("dms", "dm", "ddm", "ddmmss", "degmins", "degmin")
SCALE_KEYS = "time(?:scale|system|sys|standard|zone)|tz|utcoffset"
CLOCK_NAME = r"z|.*[^\W\d]{2}.*|[-+]?\d\d?(\.\d+|:?\d\d)?|[-+]\d+"
"""What may name a time scale or zone, even an unknown one: a word, or an offset."""
FRAME_KEYS = "(?:ref|reference|inertial|coord|coordinate|attitude)?frame|refframea|coordinate(?:system|axes)"
CRS_KEYS = "crs|srs|srid|epsg|datum|geodeticdatum|horizontaldatum|mapdatum|projection|coordinatesystem"
_ANGLES = Units(dict.fromkeys(("deg", "d", "dd", "degdd", "0360", "deg0360", *SEXAGESIMAL), 1.0) | {"rad": degrees(1)})
_LENGTHS = {"m": 1.0, "km": 1e3, "ft": 0.3048}
_ABOVE_SEA = ("asl", "msl", "amsl", "abovesealevel", "abovemsl")
_HEIGHTS = _LENGTHS | {unit + sea: size for unit, size in (_LENGTHS | {"": 1.0}).items() for sea in _ABOVE_SEA}
_RATES = Units({"rad/s": 1.0, "deg/s": radians(1), "dps": radians(1), "mrad/s": 1e-3, "rpm": radians(6)})


def _sided(ahead: str, back: str, text: str) -> float | None:
    """The unit of a latitude or a longitude may name the side that is positive, as `degrees_north` and `deg W` do."""
    for side, sign in ((back, -1), (ahead, 1)):
        rest, named = re.subn(rf"\b({side[0]}|{side}(wards?)?)\b|(?<=deg)(?!s){side[0]}\b", "", text)
        if named:
            return (factor := _ANGLES(rest)) and sign * factor
    return _ANGLES(text)


_LENGTH = r"[-+]?[\d.,' ]+(e[-+]?\d+)? ?(k?m|ft|feet|met\w+)?"
_DURATION = r"\+?[\d.,:' ]+(e[-+]?\d+)? ?([mun]?s|(milli)?sec\w*|min\w*|h|hrs?|hours?|d|days?)?"
_NUMBER_OR_CLOCK = r"[-+\d.,e' ]+|.*\d:\d\d.*|\d{8}t.*"
_TEXT = Quantity("text", holds=".+")
_NUMBER = Quantity("number", holds=r"[-+\d.,e]+")
_TIME = Quantity("times", "s", time_unit, "t|time|date|epoch|timestamp", rf"{_NUMBER_OR_CLOCK}|.*\d{{4}}z?\b.*")
_DWELL = Quantity("dwell", "s", DURATIONS, "dwell|dwelltime|duration", _DURATION, optional=True)
_LATITUDE = Quantity("latitude", "degrees north", partial(_sided, "north", "south"), "lat|latitude|angle|coordinate")
_LONGITUDE = Quantity("longitude", "degrees east", partial(_sided, "east", "west"), "long?|longitude|angle|coordinate")
_NS = Quantity("hemisphere", holds=r"([ns][ew]?|(north|south)(ern)?)\.?")
_EW = Quantity("hemisphere", holds=r"([ns]?[ew]|(east|west)(ern)?)\.?")
_CLOCK_NAME = Quantity("time scale or zone", holds=CLOCK_NAME)
_HEIGHT = Quantity("height", "m", Units(_HEIGHTS), "alt|altitude|elev|elevation|height", _LENGTH)
_GEOMETRY = Quantity("geometry", holds=r"(srid=\d+;)?[a-z ]+\(.*")
_ANGLE = Quantity("angles", "deg", _ANGLES, "(euler)?angle")
_RA = Quantity("right ascension", "deg", Units({**_ANGLES.factors, "h": HOUR_DEG, "hms": HOUR_DEG}), "angle|ra")
_RATE = Quantity("body rates", "rad/s", _RATES, "(body|angular)?rate|angularvelocit(y|ie)|omega|w")
_TORQUE = Quantity("torques", "N m", Units({"nm": 1.0, "mnm": 1e-3}), "torque|u")
_MOMENTUM = Quantity("momenta", "N m s", Units({"nms": 1.0, "mnms": 1e-3}), "moment(um|a)|r")

_EVENT = "(?:start|begin|target|obs|observation|imaging|image|acquisition|acq|capture|access|elapsed|sim)"
_CLOCK = "(utcg?|gmt|tai|tt|tdb|gpst?|mjd|jd|unix|posix|(?:modified)?julian(?:date)?|hhmm(?:ss)?)"
_STAMP = "(?:time|datetime|timestamp|epoch)"
TIMES = (
    Column("t", _TIME, "t"),
    Column("time*", _TIME, "time"),
    Column("seconds*", _TIME, "seconds", "secs?|met|elapsed"),
    Column(
        "dated*",
        _TIME,
        "epoch|(?:time)?(utc)|timeiso|isotime|datetime|timestamp",
        f"{_EVENT}?{_STAMP}{_CLOCK}?|{_CLOCK}{_STAMP}?",
        "start|begin|(?:t|time)start|when",
    ),
    Column("date", _TIME, "date", f"{_EVENT}date|yyyymmdd|yearday|yyyyddd"),
    Column("scale", _CLOCK_NAME, NOTHING, SCALE_KEYS),
)
DWELLS = (
    Column(
        "dwell",
        _DWELL,
        "dwell(?:time|duration)?",
        "(?:hold|stare|exposure)(?:time|duration)?|(?:imaging|obs|observation)?duration",
    ),
    Column(
        "end",
        _TIME._replace(holds=_NUMBER_OR_CLOCK),
        NOTHING,
        "end",
        "(?:end|stop|finish)(?:time|datetime|date|epoch)?|(?:t|time)(?:end|stop)",
    ),
)

_OF_TARGET = "(?:target|tgt|site|station|center|centre|decimal|dec|geodetic|gps|geo|ground)"
_LAT, _LON = "(?:lat|latitude)", "(?:lon|long|lng|longitude)"
_HEMISPHERE = "(?:h|hem|hemi|hemisphere|dir|direction|ref)"
_NORTH, _EAST = f"(north|south)?{_LAT}(?:dd|(deg))?", f"(east|west)?{_LON}(?:dd|(deg))?"
NAME = Column("name", _TEXT, "name", "(?:target|site|station|place|city|location)(?:name)?|label|title")
PLACES = (
    Column("lat", _LATITUDE, _NORTH, _OF_TARGET + _NORTH),
    Column("lon", _LONGITUDE, _EAST, _OF_TARGET + _EAST),
    Column("lat_{}", _NUMBER, NOTHING, f"{_LAT}(?P<part>m(?=in)|s)(?:ins?|inutes|ecs?|econds)?"),
    Column("lon_{}", _NUMBER, NOTHING, f"{_LON}(?P<part>m(?=in)|s)(?:ins?|inutes|ecs?|econds)?"),
    Column(
        "NS", _NS, NOTHING, f"(?:{_LAT}|hem\\w*)?(?:ns|sn|northsouth)(?:indicator)?|{_OF_TARGET}?{_LAT}{_HEMISPHERE}"
    ),
    Column("EW", _EW, NOTHING, f"(?:{_LON}|hem\\w*)?(?:ew|we|eastwest)(?:indicator)?|{_OF_TARGET}?{_LON}{_HEMISPHERE}"),
    Column(
        "height",
        _HEIGHT,
        NOTHING,
        "height",
        "alt|altitude",
        f"{_OF_TARGET}?(?:ellipsoid(?:al)?|terrain)?(?:{_HEIGHT.subject}|ele|hgt|hae)",
        f"{_OF_TARGET}?h",
    ),
    Column("x", _LONGITUDE, NOTHING, "(?:point|coord)?x(?:coord|coordinate)?"),
    Column("y", _LATITUDE, NOTHING, "(?:point|coord)?y(?:coord|coordinate)?"),
    Column("z", _HEIGHT, NOTHING, "(?:point|coord)?z(?:coord|coordinate)?"),
    Column("wkt", _GEOMETRY, NOTHING, "wkt", "(?:the|wkt)?geom(?:etry)?(?:wkt)?|shape", "coord(?:s|inates?)?"),
    Column("crs", _TEXT, NOTHING, *CRS_KEYS.split("|")),
)

_AXIS = r"\[?(?P<part>[xyz0-4])\]?"
ATTITUDES = (
    Column("qw", _NUMBER, "(?:q|quat|quaternion)w", "(?:q|quat|quaternion)[sc]"),
    Column("q{}", _NUMBER, "(?:q|quat|quaternion)(?P<part>[xyz0-4])"),
    Column("mrp{}", _NUMBER, f"(?:sigma[br]n|mrp){_AXIS}", f"sigma{_AXIS}"),
    Column("roll", _ANGLE, "(?:euler)?roll(?:angle)?", "(?:euler)?phi(?:angle)?"),
    Column("pitch", _ANGLE, "(?:euler)?pitch(?:angle)?", "(?:euler)?theta(?:angle)?"),
    Column("yaw", _ANGLE, "(?:euler)?yaw(?:angle)?", "(?:euler)?psi(?:angle)?"),
    Column("angle{}", _ANGLE, "(?:euler|angle|eulerangle)(?P<part>[123])"),
    Column("ra", _RA, "ra|raj2000|rightascension"),
    Column("dec", _ANGLE, "decl?|dec?j2000|declination"),
    Column("frame", _TEXT, NOTHING, FRAME_KEYS),
)
RATES = (
    Column(
        "w{}",
        _RATE,
        "(?:w|omega|\u03c9|rate(?=[xyz]))(?P<part>[xyz1-3])",
        f"(?:body)?(?:w|omega|\u03c9|rate|ang(?:ular)?(?:vel|velocity|rate))(?:bnb|b|body)?{_AXIS}",
    ),
    Column("{}", _RATE, NOTHING, "(?P<part>[pqr])"),
)
WHEELS = (
    Column("u{}", _TORQUE, r"(?:u|torque|tau)(?P<part>[1-9]\d?)"),
    Column("r{}", _MOMENTUM, r"(?:r|momentum)(?P<part>[1-9]\d?)"),
)
