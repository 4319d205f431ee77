# ruff: noqa: RUF001 - Russian words are meant to be in Russian letters.
"""What a heading's words say about its column."""

import re
from enum import Enum
from functools import lru_cache
from typing import NamedTuple

from taktline.tables.vocabulary import FULL_WIDTH, PIECES, TIME_UNITS, is_mistyped, kinds_of, words_of


class Role(Enum):
    PRODUCT = "product"
    LABEL = "label"
    """A code, name, type or order: the product, if no column has a better claim."""
    NUMBER = "number"
    ORDER = "order"
    QUANTITY = "quantity"
    LOT = "lot"
    """The quantity, if no column has a better claim."""
    BASE = "base quantity"
    FAMILY = "family"
    DUE = "due"
    RELEASE = "release"
    WEIGHT = "weight"
    ATTRIBUTE = "attribute"
    TAKT = "takt"
    TOTAL = "total"
    STATION = "station"
    OPERATION = "operation"
    STEP = "step"
    TIME = "time"
    RATE = "rate"
    """Units an hour, the inverse of a time."""
    UNIT = "unit"
    OTHER = "other"
    IGNORED = "ignored"
    NUMBERED = "numbered"
    """Station 3, Op 20, or just 3."""
    WORK = "work"
    """Welding, final assembly."""
    DOUBTFUL = "doubtful"
    """A station's name or not: Setup, Weight after painting."""
    UNKNOWN = "unknown"


class Meaning(NamedTuple):
    role: Role
    kinds: frozenset[str]
    name: str
    """The heading without its time unit."""
    unit: str
    per: int = 1
    """How many pieces a time is for."""


_UNITS = "|".join(sorted(TIME_UNITS, key=len, reverse=True))
_PER_PIECE = r"(?:[\s_]*(?:/|per|pro|je|на)[\s_]*[^\W\d]+\.?)?"
_RATE = re.compile(
    rf"(?:\b(?:{'|'.join(PIECES)}|unit|piece|parts?|items?|jobs|qty|output|teile|menge|szt|pz|uds?|u|p)\.? ?(?:/|в )"
    r"|\b(?:units|pcs|pieces|parts) |\b(?:per|pro|je|por|par|an?(?= hour| minute)|в(?= час\b| минуту)) )"
    r"(?:\s*(?:labou?r|man|machine|run|work(?:ing)?)[- ])?"
    rf"\s*(?P<unit>{_UNITS}|hora|heure|ora|godz|минуту)\b"
    r"|\b(?:[ujp]ph|hourly|stundenleistung)\b",
    re.IGNORECASE,
)
_RELEASE = re.compile(
    r"((order|materials?|kit|parts) )?(release|ready|available|availability|arrival|arrives)"
    r"( (date|time|at|on|from))*|(materials?|kit) date"
    r"|earliest( start| launch)?( date| time)?|(start )?(not before|not? earlier than)"
    r"|freigabe(termin|datum|zeit)?|(material ?)?(verfue?gbar(keit)?|bereit(stellung)?)( ab| am)?"
    r"|frue?he?ste(r|ns)( start| beginn| ab)?|(запуск )?не (ранее|раньше)|(готовность|поступление) материал\w+"
)
_TIME_UNIT = re.compile(
    rf"[(\[]\s*(?:in\s+|в\s+)?({_UNITS})\.?{_PER_PIECE}\s*[)\]]"
    rf"|(?:[,_/]\s*|[\s,]+(?:in|в)\s+|^|\s+(?!std$)(?=\w\w|(?-i:[sh])$))({_UNITS})\.?{_PER_PIECE}$",
    re.IGNORECASE,
)
_PER_HUNDRED = re.compile(
    rf"(?:(?P<unit>\b(?:{_UNITS})\.?)\s*/|\s*\b(?:per|pro|je|на)\s)\s*(?P<count>10{{1,3}}|1[ .,]000)"
    rf"\s*(?:(?:{'|'.join(PIECES)}|штук\w*|издели\w+)\.?)?(?=[)\]]?$)",
    re.IGNORECASE,
)
_SHORT_FOR_AN_ORDER = re.compile(r"([smpw]o|job|ref|reference)( no| id| number)?")
_CAMEL_HUMP = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")
_LABOUR_HOURS = re.compile(r"\b(?:чел|нормо|н)\.?[-/.](?=(?:ч|час\w*|мин)\b)", re.IGNORECASE)
_CLOCK_FORMAT = re.compile(r"[(\[]?\b(?:hh?:mm(?::ss)?|mm?:ss|min:se[ck]|чч?:мм(?::сс)?|мм:сс|мин:сек)\b[)\]]?", re.I)
# Not after a number, as in "Drill 10 mm", and not what could be a name, such as M2 or "Door (L)".
_OTHER_UNIT = re.compile(
    r"(?<!\d)(?<!\d )(?:[%€$£₽]"
    r"|\b(?:kg|lbs?|mm|cm|m[²³]|kw|eur|euro|usd|gbp|chf|rub|кг|мм|см|м[²³]|квт|руб)\b(?![ .]*\d))"
    r"|[(\[,]\s*(?-i:g|t|m[23]|days?|Tage|г|т|м[23]?|дн\w*)\.?\s*(?:[)\]]|$)",
    re.IGNORECASE,
)
_DATE = re.compile(r"\d{1,4}[-./]\d{1,2}[-./]\d{1,4}|\d\d\.\d\d\.$")
_DOING = frozenset(["work", "check", "assembly"])
_NAMING = frozenset(["code", "number", "name", "type"])
_TWO_FACED = re.compile(
    r"colou?r|farbe|mix|drawing|power|start|setup|value|rest|tt|sam|наладка|запуск"
    r"|to (make|build|produce)|call[- ]?offs?|sales|nb|or .+|.+[ (](su|alt|alternat\w+)\.?\)?"
    r"|alt|alternat\w+( .*)?|(mo|di|mi|do|fr|sa|so)\.?|früh|spät|nacht|night|ночь"
)
_BASE_QUANTITY = ("per", "je", "pro", "ен")


@lru_cache(maxsize=4096)
def meaning(heading: str) -> Meaning:
    name, unit, per = _LABOUR_HOURS.sub("", " ".join(heading[:200].translate(FULL_WIDTH).split())), "", 1
    if is_rate(name):
        # It may be a station's rate, or a demand. The line's own output is just a figure beside the times.
        kinds = kinds_of(_RATE.sub("", name.replace("_", " ")))
        is_doubtful = kinds & {"unknown", "digits", "quantity", "lot", *_DOING} and "money" not in kinds
        return Meaning(Role.DOUBTFUL if is_doubtful else Role.OTHER, kinds, name, "")
    if pieces := _PER_HUNDRED.search(name):
        per = int(re.sub(r"\D", "", pieces["count"]))
        name = (name[: pieces.start()] + (pieces["unit"] or "") + name[pieces.end() :]).removesuffix("()").strip()
    if clock := _CLOCK_FORMAT.search(name):
        parts = clock[0].strip("()[]").lower()
        unit = "s" if parts.count(":") == 2 else "h" if parts[0] in "hч" else "min"
        name = name.replace(clock[0], "").strip(" ,")
    elif (found := _TIME_UNIT.search(name)) and not (len(name) == 1 and name.isupper()):
        unit = TIME_UNITS.get((found[1] or found[2]).lower(), "")
        name = (name[: found.start()] + name[found.end() :]).strip(" ,")
    kinds = kinds_of(name)
    if _OTHER_UNIT.search(name.replace("_", " ")) and not {"due", "period"} <= kinds:
        return Meaning(Role.OTHER, kinds, name, unit, per)
    role = _planning_role(kinds, name) or _descriptive_role(kinds, name) or _line_role(kinds, name)
    if role is Role.UNKNOWN and unit and not kinds:
        role = Role.TIME
    elif unit and role in (Role.OTHER, Role.LABEL, Role.PRODUCT, Role.LOT) and not kinds & {"setup", "delay", "money"}:
        role = Role.DOUBTFUL
    if role is Role.UNKNOWN and is_mistyped(name):
        role = Role.DOUBTFUL
    return Meaning(role, kinds, name, unit, per)


def names_orders(heading: str) -> bool:
    found = meaning(heading)
    is_order = "order" in found.kinds and not found.kinds & {"date", "type", "line", "attribute", "note", "time"}
    is_order = is_order and found.role not in (Role.QUANTITY, Role.LOT, Role.DUE, Role.RELEASE)
    return is_order or _SHORT_FOR_AN_ORDER.fullmatch(" ".join(words_of(heading))) is not None


def is_rate(heading: str) -> bool:
    return bool(rate_unit(heading))


def rate_unit(heading: str) -> str:
    """The unit of time in a heading such as "Units per hour"; "" if it names no rate."""
    found = _RATE.search(_CAMEL_HUMP.sub(" ", heading[:200].replace("_", " ")))
    if not found:
        return ""
    word = (found["unit"] or "").casefold()
    return "min" if word == "минуту" else TIME_UNITS.get(word, "h")


def is_unit(cell: str) -> bool:
    """Whether the cell is a unit alone, as in a row of units under the headings."""
    found = meaning(cell)
    is_other = found.role is Role.OTHER and len(cell) < 7 and found.kinds <= {"unknown"}
    return bool(found.unit and not found.name) or is_other or cell.strip("()[].").casefold() in PIECES


def unit_in_title(title: str) -> str:
    """The time unit in a line such as "Station times in minutes", or ""."""
    words = words_of(_PER_HUNDRED.sub(r"\g<unit>", title))
    if "time" not in kinds_of(title) and meaning(title).role is not Role.TIME:
        return ""
    units = {TIME_UNITS[word] for word in words if word in TIME_UNITS and len(word) > 2} | {meaning(title).unit}
    return (units - {""}).pop() if len(units - {""}) == 1 and not any(map(str.isdecimal, words[-2:-1])) else ""


def _planning_role(kinds: frozenset[str], name: str) -> Role | None:
    if _RELEASE.fullmatch(" ".join(words_of(name))):
        return Role.RELEASE
    if "money" in kinds or {"start", "due"} <= kinds:
        return Role.OTHER
    if name.casefold() in _BASE_QUANTITY or (kinds == {"base", "unit"} and "нормир" in name):
        return Role.BASE
    if "delivery" in kinds and words_of(name)[-1] in ("by", "bis"):
        return Role.DOUBTFUL if "unknown" in kinds else Role.DUE
    if "family" in kinds and not kinds & {"digits", "time", "station", *_DOING}:
        return Role.DOUBTFUL if "unknown" in kinds else Role.FAMILY
    if kinds & {"quantity", "lot"} and not kinds & {"time", "date", "due"}:
        return _quantity_role(kinds, name)
    if "due" in kinds or {"delivery", "date"} <= kinds:
        return Role.DUE if "unknown" not in kinds or words_of(name)[0] == "due" else Role.DOUBTFUL
    return None


def _quantity_role(kinds: frozenset[str], name: str) -> Role | None:
    words = set(words_of(name))
    if "base" in kinds:
        return Role.BASE
    if "attribute" in kinds:
        is_lot_size = "lot" in kinds and words & {"size", "размер", "grosse"}
        return Role.LOT if is_lot_size else Role.OTHER
    if "takt" in kinds:
        return Role.DOUBTFUL  # Pieces per cycle.
    if "unit" in kinds and "quantity" in kinds:
        return Role.UNIT
    if "quantity" not in kinds:
        if kinds & _NAMING and not words & {"units", "of"}:
            return Role.OTHER
        return Role.DOUBTFUL if kinds & {"unknown", "station", "operation", *_DOING} else Role.LOT
    if kinds & {"station", "operation", "statistic", "work", "check"} or name.casefold().endswith(" per"):
        return Role.DOUBTFUL
    if "unknown" in kinds:
        return Role.DOUBTFUL if words & {"per", "pro", "je", "на", "в"} or "/" in name else Role.LOT
    return Role.QUANTITY


def _descriptive_role(kinds: frozenset[str], name: str) -> Role | None:
    is_vague = bool(kinds & {"unknown", "digits", *_DOING})
    if _TWO_FACED.fullmatch(name.casefold()) or kinds == {"delay"}:
        return Role.DOUBTFUL
    if kinds & {"setup", "delay"}:
        return Role.DOUBTFUL if is_vague and not name.casefold().startswith("подготовительно") else Role.OTHER
    if "calendar" in kinds or kinds == {"period", "digits"} or _DATE.match(name):
        return Role.DOUBTFUL  # Likely a quantity for each day, week or month.
    if "note" in kinds or "date" in kinds:
        return Role.DOUBTFUL if "work" in kinds and "date" in kinds else Role.OTHER
    if kinds & {"attribute", "period", "start"}:
        if "check" in kinds:
            return Role.WORK
        return Role.DOUBTFUL if kinds & {"unknown", "station", *_DOING} else Role.OTHER
    if kinds & {"takt", "total", "statistic"}:
        # Many German plants call their stations Takt 1, Takt 2.
        if "digits" in kinds and not kinds & {"total", "statistic"}:
            return Role.NUMBERED
        if kinds & {"work", "check"} or ("assembly" in kinds and not kinds & {"time", "takt"}):
            return Role.WORK
        if "unknown" in kinds:
            return Role.DOUBTFUL
        return Role.TAKT if "takt" in kinds and "total" not in kinds else Role.TOTAL
    return None


def _line_role(kinds: frozenset[str], name: str) -> Role:
    if "digits" in kinds:
        return Role.NUMBERED
    if kinds & {"work", "check"} or ("assembly" in kinds and not kinds & {"product", "station", *_NAMING}):
        return Role.WORK
    if "unknown" in kinds:
        # "Batch no" and "Код заказа" are labels, but "Number plate" is a station.
        words = words_of(name)
        is_label = kinds_of(words[-1]) & {"code", "number"} or words[0] in ("no", "номер", "код")
        return Role.LABEL if is_label and "station" not in kinds and len(words[-1]) > 1 else Role.UNKNOWN
    if "time" in kinds:
        is_time_unit = kinds == {"time", "unit"} and not re.search(r"^unit time|per|pro|je|на|/", name.casefold())
        return Role.UNIT if is_time_unit else Role.TIME
    for kind, role in [
        ("product", Role.PRODUCT),
        ("station", Role.STATION),
        ("step", Role.STEP),
        ("operation", Role.OPERATION),
        ("line", Role.OTHER),
        ("unit", Role.UNIT),
    ]:
        if kind in kinds:
            return role
    if kinds & {"code", "name", "type", "order", "assembly"}:
        return Role.LABEL
    return Role.NUMBER if "number" in kinds else Role.UNKNOWN
