"""What one cell holds: nothing, a number with its unit, an angle, or vectors such as 6.2@140."""

import re
from functools import lru_cache
from itertools import islice

from balancer.quantities import clock_deg, length_unit, mass_unit
from balancer.units import MASSES, Unit
from balancer.vibration import vibration_unit
from daq.files import cells
from daq.files.columns import MAX_COLUMNS
from daq.files.table import Line

_LONGEST_VALUE = 200
_BLANK = re.compile(
    r"[-–—_=:./ ]*|#?n[./]?[am]\.?|x|none|nil|null|tb[acd]|pending|no (reading|data|(trial )?(weights?|mass))"
    r"|missing|missed|skipped|not (taken|read|measured|recorded|available|run)"
    r"|keine?|ohne|aucune?|sans|ningun[oa]",
    re.IGNORECASE,
)
_DITTO = re.compile(r"[\"”〃]|''|ditto|same|(same )?as above|idem", re.IGNORECASE)
_QUANTITY = re.compile(r"([-+−]?[.,]?\d(?:[\d.,]|[ \u00a0\u202f\u2009'\u2019]\d{3}(?!\d))*(?:[eE][-+]?\d+)?)\s*(.*)")
_FRACTION = re.compile(r"(?:(\d{1,3})[ -])?(\d\d?)/(2|4|8|16|32)(?![\d.,])\s*(.*)")
_DEGREES = re.compile(r"[°º˚]|(deg|degs|degrees?|degr[eé]s?|grad|grados)\.?", re.IGNORECASE)
_CLOCK_UNIT = re.compile(r"(o['\u2019]? ?)?clock( position)?|h|hrs?|hours?|h?h:mm|uhr", re.IGNORECASE)
_AT = re.compile(r"[@∠∡<]|(?<= )(?:at|bei|à)(?= )|/(?= ?[-+−]?\d)|[ (](?=[-+−]?[\d.,]+ ?(?:[°º]|deg))", re.IGNORECASE)
_AND = re.compile(r"(?<![eE@/])(?<!@ )\+|[;&\n]| and |, |(?<=[\d°º]) (?=[\d.,]+ ?[a-z]{0,6} ?[@∠])")
_PLANE = re.compile(r"\(?\b(?:(?:in|on) )?(?:plane|pl|p) ?(\d\d?)\b[:)]?", re.IGNORECASE)
# Any other remark might change the meaning, as "removed", "lead" or "twice" would.
_HOW_FIXED = re.compile(
    r"[ ,(]+((tack[ -])?welded|tacked|bolted|screwed|riveted|clamped|clipped|glued|taped|epoxy|putty|clay)( on)?\)?$",
    re.IGNORECASE,
)
_POINT = re.compile(r"\d\d?[HVA]")  # a bearing and a direction, rather than hours, volts or amperes
_SPEED_UNITS = re.compile(r"rpm|cpm|(1|r|rev|u|tr)/min|min(-1|⁻¹)|upm|hz", re.IGNORECASE)


def is_blank(text: str) -> bool:
    return not text or (not text[0].isdigit() and bool(_BLANK.fullmatch(text)))


def is_ditto(text: str) -> bool:
    return bool(_DITTO.fullmatch(text))


def is_degrees(unit: str) -> bool:
    return bool(_DEGREES.fullmatch(unit))


def is_clock_unit(unit: str) -> bool:
    return bool(_CLOCK_UNIT.fullmatch(unit))


def rpm_per(unit: str) -> float | None:
    return (60 if unit.lower() == "hz" else 1) if not unit or _SPEED_UNITS.fullmatch(unit) else None


def weight_unit(unit: str) -> Unit | None:
    return MASSES["g"] if re.fullmatch(r"grs?\.?|gramm|gramos", unit.lower()) else mass_unit(unit)


@lru_cache(maxsize=4096)
def is_unit(text: str) -> bool:
    if not 0 < len(text) < 30 or text[0] in "([-":
        return False
    of_angle = is_degrees(text) or is_clock_unit(text)
    of_size = weight_unit(text) or length_unit(text) or vibration_unit(text)
    return bool(of_angle or of_size or rpm_per(text) or cells.is_unit(text))


def quantity(text: str) -> tuple[str, str] | None:
    """The number as written and its unit, which is empty or a known one. 1 1/2 oz gives 1.5."""
    if len(text) > _LONGEST_VALUE:
        return None
    if (match := _FRACTION.fullmatch(text)) and (weight_unit(match[4]) or (match[1] and not match[4])):
        return f"{int(match[1] or 0) + int(match[2]) / int(match[3]):.5f}", match[4]
    if (match := _QUANTITY.fullmatch(text)) and cells.is_number(match[1]) and (not match[2] or is_unit(match[2])):
        return match[1], match[2]
    return None


def is_scalar(text: str) -> bool:
    return bool(quantity(text)) or clock_deg(text) is not None


@lru_cache(maxsize=4096)
def vectors(text: str) -> list[tuple[str, str, str]]:
    """The size, the angle and any plane of each, from "3 oz at 90 + P2: 1 oz @ 4:30". Empty if it is not that."""
    if len(text) > _LONGEST_VALUE or not _AT.search(text) or quantity(text):
        return []
    text = _HOW_FIXED.sub("", text)
    for parts in (_AND.split(text), [text]):
        if len(found := [vector for part in parts if (vector := _vector(part))]) == len(parts):
            return found
    return []


def _vector(text: str) -> tuple[str, str, str] | None:
    plane = _PLANE.search(text)
    text = " ".join(_PLANE.sub(" ", text, count=1).split())
    for at in islice(_AT.finditer(text), 3):  # the first may be the stroke of a fraction
        size, angle = text[: at.start()].strip(), text[at.end() :].strip(" )")
        written = quantity(angle)
        is_angle = clock_deg(angle) is not None or (written and (not written[1] or is_degrees(written[1])))
        if is_angle and quantity(size):
            return size, angle, plane[1] if plane else ""
    return None


@lru_cache(maxsize=4096)
def is_value(text: str) -> bool:
    return bool(text) and not _POINT.fullmatch(text) and (is_scalar(text) or bool(vectors(text)))


def has_values(line: Line) -> bool:
    return any(map(is_value, line.cells[:MAX_COLUMNS]))


def numbers_in(text: str) -> list[str]:
    """As written, to show the decimal mark."""
    parts = [part for vector in vectors(text) for part in vector[:2]] or [text]
    return [written[0] for part in parts if (written := quantity(part)) and written[0] in part]
