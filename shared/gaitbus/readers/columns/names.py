"""What column names and file names say: a sensor, an axis, a unit."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from gaitbus.core.samples import GRAVITY_MPS2

MPS2_PER = {"m/s²": 1.0, "g": GRAVITY_MPS2, "mg": GRAVITY_MPS2 / 1000}
US_PER = {"s": 1e6, "ms": 1e3, "µs": 1.0, "ns": 1e-3, "min": 6e7, "h": 3.6e9, "d": 8.64e10}

_SPELLINGS = {
    "m/s²": r"m/?(s|sec)(2|-2|/s|s|\*s)|mps2|meters?persecondsquared",
    "g": r"g|gs|g's|g-?force",
    "mg": r"mg|milli-?g",
    "s": r"s|secs?|seconds?",
    "ms": r"ms|msecs?|millis|milliseconds?",
    "µs": r"[uμ]s|[uμ]secs?|micros|microseconds?",
    "ns": r"ns|nsecs?|nanos|nanoseconds?",
    "min": r"min|minutes?",
    "h": r"h|hours?",
    "d": r"d|days",
    "rad/s": r"rad/?s(ec)?",
    "deg/s": r"(deg|°)/?s(ec)?|dps",
    "other": r"[uμ]t|gauss|deg|°|rad|m|m/s|counts?|lsb|v|mv",
}
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_]+")
_TRAILING_UNIT = re.compile(r"[ _.]+(?:in[ _])?(m[/_]?s[\^_]?-?2|mps2|m?g|rad[/_]?s|deg[/_]?s|dps)$", re.IGNORECASE)

# The first pattern that fits a name without its axis decides.
_SENSOR_OF_STEM = {
    None: r".*(magn?|bias|orient|angular(?!vel)|accuracy|attitude|jerk|std|mean|world|earth).*",
    "gyroscope": r"g|w|.*(gyr|rotationrate|angularvel).*",
    "total": r"gf|gforce|.*(total|includinggravity|withgravity).*",
    "linear": r"lin|linear|l?linacc|lacc|.*(lin|user|body|free|dynamic).*(acc|acel).*|.*acc.*(without|linear).*",
    "gravity": r".*grav.*",
    "acceleration": r"a|.*(acc|acel|beschleunigung).*",
    "bare": r"|axis|(double)?values?|data|raw|event",
    "unnamed": r"(?!.*(pos|vel|rot|euler|quat|coord|angle|gaze|compass|force)).{2,}",
}
_OTHER_SENSOR_FILE = re.compile(
    r"(?!.*(acc|(with|without|no|zero|minus|including|plus)[ _-]?gravity))"
    r".*(gyro(scope)?|magnetometer|gravity|orientation|compass)(uncalibrated)?[\W\d_]*"
)
_OTHER_SENSOR_FOLDER = re.compile(r"(android_\w+_)?(gyro(scope)?|magnetometer|magnetic_field|gravity)")

_DATE = r"(start|recording|utc|local|log|logging)?date|day|datum|fecha"

# From the best clock to the worst: a sensor's own, then elapsed time, then any other mention of time.
_TIME_NAMES = (
    r"t|epoc",
    r"(value|unix|epoch|sensor|event)?(time|timestamps?|ts)(unix|epoch|utc)?|unix",
    r".*(accel|motion).*time.*",
    r"(utc|iso|local)?(datetime|time|timestamp)(utc|iso|local)?|(time)?elapsed(time)?|epoch|",
    rf".*(time|elapsed|unix|epoch).*|{_DATE}|zeit|temps|tiempo|tempo|tijd|aika|czas|время|时间|時間|시간",
    r"utc|gmt|iso(8601)?|(wall|system)?clock|stamp|when|(recorded|measured|sampled|logged|captured|collected)(at|on)",
)
_NOT_TIME = re.compile(r".*(zone|delta|diff|interval|offset|sincelast).*")


@dataclass(frozen=True)
class Axes:
    """Three columns that are one sensor's x, y and z."""

    sensor: str | None  # a key of _SENSOR_OF_STEM
    stem: str
    columns: tuple[int, ...]
    unit: str | None
    repeated: bool  # another column has the name of one of these


def folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold().strip(" \t\"'#\ufeff")


@lru_cache(maxsize=1024)
def unit_named(text: str) -> str | None:
    plain = re.sub(r"[\s^_()\[\]·]", "", folded(text)).replace("\N{MINUS SIGN}", "-")
    return next((unit for unit, spelling in _SPELLINGS.items() if re.fullmatch(spelling, plain)), None)


def find_axes(names: Sequence[str]) -> list[Axes]:
    found: dict[str, dict[str, list[int]]] = {}
    for column, name in enumerate(names):
        if stem_and_axis := _stem_and_axis(name):
            found.setdefault(stem_and_axis[0], {}).setdefault(stem_and_axis[1], []).append(column)
    return [_axes(stem, columns, names) for stem, columns in found.items() if len(columns) == 3]


def find_times(names: Sequence[str]) -> list[int]:
    """The columns that may hold time, the likeliest first."""
    ranks = {column: _time_rank(name) for column, name in enumerate(names)}
    return [column for _, column in sorted((rank, column) for column, rank in ranks.items() if rank is not None)]


def is_date_name(name: str) -> bool:
    return bool(re.fullmatch(_DATE, squeezed(name)))


def time_unit_in(name: str) -> str | None:
    words, unit = _words_and_unit(name)
    return next(
        (named for named in (unit, *(unit_named(word) for word in words if word != "d")) if named in US_PER), None
    )


def unit_in(name: str) -> str | None:
    return _words_and_unit(name)[1]


def squeezed(name: str) -> str:
    """A name without its unit, case and punctuation."""
    return "".join(_words_and_unit(name)[0])


def naming_another_sensor(places: Sequence[str]) -> str | None:
    """Of a file's name and its folder's, the one that says that it is not the accelerometer's."""
    patterns = (_OTHER_SENSOR_FILE, _OTHER_SENSOR_FOLDER)
    return next((name for name, other in zip(places, patterns, strict=False) if other.fullmatch(name.casefold())), None)


@lru_cache(maxsize=1024)
def _words_and_unit(name: str) -> tuple[tuple[str, ...], str | None]:
    name = unicodedata.normalize("NFKC", name).strip()
    units = [unit for text in _BRACKETED.findall(name) if (unit := unit_named(text))]
    name = _BRACKETED.sub(lambda match: match[1] if folded(match[1]) in ("x", "y", "z") else " ", name).strip()
    if trailing := _TRAILING_UNIT.search(name):
        units.append(unit_named(trailing[1]) or "other")
        name = name[: trailing.start()]
    return tuple(word.casefold() for word in _WORD.findall(name)), next(iter(units), None)


def _stem_and_axis(name: str) -> tuple[str, str] | None:
    words = list(_words_and_unit(name)[0])
    for place, word in enumerate(words):
        if word in ("x", "y", "z"):
            return "".join(words[:place] + words[place + 1 :]), word
    whole = "".join(words)
    if numbered := re.fullmatch(r"((?:double)?values?)([012])", whole):
        return numbered[1], "xyz"[int(numbered[2])]
    if joined := re.fullmatch(r"(?P<stem>.+)(?P<axis>[xyz])", whole) or re.fullmatch(
        r"(?P<axis>[xyz])(?P<stem>acc.*|axis|gyr.*|val.*)", whole
    ):
        return joined["stem"], joined["axis"]
    return None


def _axes(stem: str, columns: dict[str, list[int]], names: Sequence[str]) -> Axes:
    unit = unit_in(names[columns["x"][0]])
    sensor = next((sensor for sensor, stems in _SENSOR_OF_STEM.items() if re.fullmatch(stems, stem)), None)
    if sensor in ("bare", "unnamed") and unit in ("rad/s", "deg/s"):
        sensor = "gyroscope"
    elif unit is not None and (unit in MPS2_PER) == (sensor == "gyroscope"):
        sensor = None
    repeated = any(len(found) > 1 for found in columns.values())
    return Axes(sensor, stem, tuple(columns[axis][0] for axis in "xyz"), unit, repeated)


def _time_rank(name: str) -> int | None:
    words = _words_and_unit(name)[0]
    whole = "".join(word for word in words if word != "in" and unit_named(word) not in US_PER)
    if _NOT_TIME.fullmatch(whole) or (not whole and time_unit_in(name) in (None, "min", "h", "d")):
        return None
    return next((rank for rank, pattern in enumerate(_TIME_NAMES) if re.fullmatch(pattern, whole)), None)
