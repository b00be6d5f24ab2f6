"""What the headings of a log say: which columns make a vector, which of those is a gyroscope's, and in what units.

Units and the letters of axes are alike in most languages, so they count first. Names decide only the rest.
"""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from polhode.engine.files import clocks

DEGREE = math.pi / 180
OTHER, UNKNOWN, LIKELY, RAW, SURE = range(5)
"""How surely three columns are the gyroscope's."""

_START, _END = r"(?<![^\W\d_])", r"(?![^\W\d_])"  # of a word; _ and digits part words too
_SECOND = rf"(?:s|secs?|seconds?|sek|seg|с|сек){_END}|秒|초"
_PER_SECOND = rf"(?:[\W_]*(?:per[\W_]*)?(?:{_SECOND})(?:\W*-1)?|\s*/\s*s[a-z]+)"
_RADIAN, _DEGREES = rf"{_START}(?:rad(?:ian)?s?|рад)|弧度", rf"{_START}(?:deg(?:ree)?s?|grad(?:os|i)?|град)|°|度|˚"
_RATE_UNITS = {
    rf"(?:{_RADIAN}){_PER_SECOND}": 1.0,
    rf"(?:{_DEGREES}){_PER_SECOND}|{_START}dps{_END}": DEGREE,
    rf"{_START}(?:mdps{_END}|mdeg{_PER_SECOND})": 1e-3 * DEGREE,
    rf"{_START}mrad{_PER_SECOND}": 1e-3,
    rf"{_START}rpm{_END}": 6 * DEGREE,
}
_ANGLE_UNITS = {rf"(?:{_RADIAN}){_END}": 1.0, rf"(?:{_DEGREES}){_END}(?<!速度)": DEGREE}  # as a gyroscope's, a second
_OTHER_UNITS = re.compile(
    rf"[(\[]\s*(m?g|[mμun]?t|gauss|m|mm|n|a\.u\.)\s*[)\]]|{_START}m\W?s\W*-?[12]|{_START}m/s|/s\W*2|s\W*-2|/s/s"
)
_COUNTS = re.compile(rf"{_START}(lsb|counts?){_END}")
_GYROSCOPE = re.compile(
    "gyr|giro|jiro|[zż]yro|гиро|гіро|γυρο|陀螺|ジャイロ|자이로|角速度|각속도|omega|ω|^w$|rot(ation)?rate|drehrate|winkelgeschw"
    "|ang(ular)?(vel|rate|speed)|(vel|vit)[a-zà]*ang[ou]l|hoeksnel|vinkelhast|угловаяскор"
)
_LIKELY = re.compile("^(g|gy|rotation|rate|pqr)$")
_RAW = re.compile("uncal|raw|unfilt")
_NO_READING = re.compile("bias|drift|offset|covar|std|setpoint|integral|error|clip")
_OTHER = re.compile(
    "^(a|b|m|q|v|gf)$|acc(?!ur)|acel|beschl|ускор|(?<!角)加速度|mag|grav|compass|orient|quat|euler|angle|pos|torque|force"
)
_AXES = (
    *(("x", "y", "z"), ("roll", "pitch", "yaw"), ("23", "31", "12")),
    *(("0", "1", "2"), ("1", "2", "3"), ("p", "q", "r")),
)
_TIME = re.compile(
    "^ts?$|time|stamp|elapsed|epoc|seconds|millis|micros|nanos|zeit|temps|tiempo|tempo|tijd|^tid|czas|čas|zaman|aika"
    "|врем|时间|時間|時刻|시간"
)
_TIME_UNITS = {
    rf"{_START}(ms|msec|millis\w*|мс){_END}|毫秒|(time|stamp)ms{_END}": "ms",
    rf"{_START}([uμ]s|[uμ]sec|micros\w*){_END}|(time|stamp)us{_END}": "us",
    rf"{_START}(ns|nsec|nanos\w*){_END}|(time|stamp)ns{_END}": "ns",
    rf"(?<!/){_START}(?:{_SECOND})": "s",
}
_COUNTER = re.compile("count|packet|seq|index|^sample(s|no|nr|number)?$|iteration|frame|^(id|n|no|nr|row|unnamed0)$")
_SAMPLE_RATE = re.compile(r"(?:sampl|update|frequen)[^\n\d]{0,20}(\d+(?:[.,]\d+)?)\s*hz", re.IGNORECASE)


class Axes(NamedTuple):
    columns: tuple[int, ...]  # of x, y and z
    rank: int


def _plain(heading: str) -> str:
    return unicodedata.normalize("NFKC", heading).casefold().replace("−", "-")


def _key(heading: str) -> str:
    """Its letters and digits, but for any unit of rate."""
    return re.sub(r"[\W_]", "", re.sub("|".join(_RATE_UNITS), "", _plain(heading)))


def _first(units: dict[str, float], text: str) -> float | None:
    return next((size for pattern, size in units.items() if re.search(pattern, text)), None)


def rate_unit(heading: str) -> float | None:
    """In rad/s, for a column that is known to be a gyroscope's."""
    return _first(_RATE_UNITS, _plain(heading)) or _first(_ANGLE_UNITS, _plain(heading))


def is_in_counts(heading: str) -> bool:
    return bool(_COUNTS.search(_plain(heading)))


def _rank(heading: str, stem: str) -> int:
    text, stem = _plain(heading), re.sub("axis|achse|axe|eje|轴|軸", "", stem)
    if _NO_READING.search(stem) or _OTHER_UNITS.search(text):
        return OTHER
    if _first(_RATE_UNITS, text) or (_GYROSCOPE.search(stem) and not _OTHER.search(stem)):
        return RAW if _RAW.search(stem) else SURE
    if _OTHER.search(stem) or _first(_ANGLE_UNITS, text):
        return OTHER
    return LIKELY if _LIKELY.search(stem) else UNKNOWN


def vectors(headings: Sequence[str]) -> Iterator[Axes]:
    """Each three columns whose headings differ only in the name of an axis; or that alone have a unit of rate."""
    keys, taken = [_key(each) for each in headings], set[int]()
    for names in _AXES:
        for k, key in enumerate(keys):
            for match in re.finditer(names[0], key):
                found = [k]
                for name in names[1:]:
                    wanted = key[: match.start()] + name + key[match.end() :]
                    found += [j for j, other in enumerate(keys) if other == wanted and j not in taken][:1]
                stem = key[: match.start()] + key[match.end() :] or {"p": "pqr", "roll": "angle"}.get(names[0], "")
                if len(found) == 3 and taken.isdisjoint(found):
                    taken.update(found)
                    quaternion = names[0] == "x" and key[: match.start()] + "w" + key[match.end() :] in keys
                    rank = _rank(headings[k], stem)
                    yield Axes(tuple(found), OTHER if quaternion and rank == UNKNOWN else rank)
    rates = [k for k, each in enumerate(headings) if k not in taken and _first(_RATE_UNITS, _plain(each))]
    if len(rates) == 3:
        yield Axes(tuple(rates), min(LIKELY, *(_rank(headings[k], keys[k]) for k in rates)))


def time_unit(heading: str) -> float | None:
    """In seconds."""
    return next((clocks.UNITS[name] for form, name in _TIME_UNITS.items() if re.search(form, _plain(heading))), None)


def is_time(heading: str) -> bool:
    bare = re.sub(r"[(\[].*", "", heading)
    return not is_counter(heading) and bool(_TIME.search(_key(bare)) or (time_unit(heading) and "/" not in heading))


def is_counter(heading: str) -> bool:
    return bool(_COUNTER.search(_key(heading))) and not _TIME.search(_key(heading))


def sample_rate(titles: str) -> float | None:
    """In Hz, if the lines above the header give it."""
    return float(match[1].replace(",", ".")) or None if (match := _SAMPLE_RATE.search(titles)) else None
