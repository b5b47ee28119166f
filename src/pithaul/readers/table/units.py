"""Units as people write them in a table, and their sizes in the units that pithaul counts in."""

import re
import unicodedata

FOOT = 0.3048
POUND = 0.00045359237  # tonnes

DOUBTFUL_TONNES = ("ton", "tons", "mt")  # short or metric; metric or a million

_MONEY = re.compile(r"(k|m|000|'000)?(?:(?:us|au?|ca?|r)?[$€£¥₽]|usd|aud|cad|eur|gbp|zar|clp|brl|rub|cny)(k|m|000)?")
_OTHERS = {"%", "pct", "percent", "ppm", "ppb", "gpt", "opt", "oz", "ozt", "deg", "degrees", "°", "fraction", "period"}
_BRACKETED = re.compile(r"(.*?\S)[\s_]*[(\[{]\s*(?!column \d)([^()\[\]{}]+?)\s*[)\]}]", re.DOTALL)
_BEFORE_UNIT = re.compile(r"(?:\s*[,_]\s*|\s+/\s+|\s+)(?:(?:in|en)[\s_])?")


def _spellings(sizes: dict[str, float]) -> dict[str, float]:
    return {word: size for words, size in sizes.items() for word in words.split()}


_METRES = _spellings(
    {
        "m metre metres meter meters metro metros mts mtrs masl mamsl msnm mrl м 米": 1,
        "km kms kilometre kilometres kilometer kilometers kilometros км 公里 千米": 1000,
        "cm см": 0.01,
        "mm мм": 0.001,
        "ft foot feet pie pies pieds pes fuss intlft": FOOT,
        "usft ftus usfeet ussurveyfoot ussurveyfeet surveyfeet": 1200 / 3937,
        "yd yds yard yards": 3 * FOOT,
        "mi mile miles": 5280 * FOOT,
        "inch inches": FOOT / 12,
    }
)
_TONNES = _spellings(
    {
        "t tonne tonnes tonnen tonelada toneladas tn tm dmt wmt metricton metrictons metrictonnes т тонн 吨": 1,
        "kt kton ktons ktonne ktonnes kilotonne kilotonnes 000t 1000t 000tonnes thousandtonnes тыст": 1e3,
        "万吨": 1e4,
        "mtonnes megatonne megatonnes milliont milliontonnes miot млнт": 1e6,
        "kg kgs kilo kilos kilogram kilograms kilogramme kilogrammes kilogramos кг 千克 公斤": 1e-3,
        "g gr gram grams": 1e-6,
        "lb lbs pound pounds": POUND,
        "st shortton shorttons shton uston ustons": 2000 * POUND,
        "kst": 2e6 * POUND,
        "lt longton longtons": 2240 * POUND,
    }
)
_CUBIC_METRES = _spellings({"bcm cum cbm": 1, "cc ml": 1e-6, "l dm3": 1e-3, "cf": FOOT**3, "cy bcy": 27 * FOOT**3})
_DENSITIES = _spellings({"sg gcc gcm3 tm3": 1, "kgm3": 1e-3, "pcf lbft3": POUND / FOOT**3})
_SECONDS = _spellings(
    {
        "s sec secs second seconds seg segundos с": 1,  # noqa: RUF001
        "min mins minute minutes minutos мин": 60,
        "h hr hrs hour hours hora horas ч": 3600,
        "d day days dia jour tag сут": 86400,
        "w wk week weeks semana": 7 * 86400,
        "mo mth month months mes mois monat мес": 365 * 86400 / 12,
        "q qtr quarter": 365 * 86400 / 4,
        "a y yr year years annum an ano jahr год 年": 365 * 86400,
    }
)
_SPEEDS = _spellings({"kph kmh kmph": 1, "mph": 5.28 * FOOT})
_KILOWATTS = _spellings({"kw квт": 1, "mw": 1000, "hp bhp": 0.7457, "ps cv": 0.7355})
_KILOWATT_HOURS = _spellings({"kwh": 1, "mwh": 1000, "wh": 1e-3, "mj": 1 / 3.6})


def split_unit(header: str) -> tuple[str, str]:
    """A header's name and its unit as written, or "". Any text in closing brackets counts; else only a known unit."""
    header = header.strip()
    if found := _BRACKETED.fullmatch(
        unicodedata.normalize("NFC", header).replace("\uff08", "(").replace("\uff09", ")")
    ):
        return found[1], found[2]
    for gap in _BEFORE_UNIT.finditer(header[:100]):
        stem, unit = header[: gap.start()], header[gap.end() :]
        # A lone letter, as in `pit_a`, is more often a label than a span of time.
        if stem and is_unit(unit) and unit.lower() not in {*"adqwyl", "an", "tag", "period", "min"}:
            return stem, unit
    return header, ""


def is_unit(text: str) -> bool:
    """Whether this is a unit of any kind, even one whose size is in doubt, as that of `tons` is."""
    top, bottom = split_rate(text)
    return bool(top or bottom) and all(_is_simple(part) for part in (top, bottom) if part)


def split_rate(unit: str) -> tuple[str, str]:
    """`kt` and `a` for `kt/a`, `kt per a` or `ktpa`. The second is "" for a unit that is no rate."""
    unit = unit.strip(" ()[]{}")
    if found := re.fullmatch(r"([km]?t)p([ayqmwdh])", unit, re.IGNORECASE):
        top = "Mt" if found[1].lower() == "mt" else found[1]
        return top, "month" if found[2].lower() == "m" else found[2]
    if found := re.fullmatch(r"(?:per|por|an?)[\s_]+(.+)|/(.+)", unit, re.IGNORECASE):
        return "", found[1] or found[2]
    parts = re.split(r"\s*/\s*|[\s_]+(?:per|por|an?)[\s_]+", unit, maxsplit=1, flags=re.IGNORECASE)
    if len(parts) == 1 and not _is_simple(unit):
        parts = unit.split("_", 1)
    return parts[0], parts[1] if len(parts) > 1 else ""


def metres_in(unit: str) -> float | None:
    """The metres in one of this unit; None if it is no known length. The functions below do likewise."""
    return _METRES.get(_key(unit))


def tonnes_in(unit: str) -> float | None:
    """`Mt` is a million tonnes. `mt`, `MT` and `tons` mean different things to different people, so they give None."""
    return 1e6 if unit.strip(" ()[]") == "Mt" else _TONNES.get(_key(unit))


def cubic_metres_in(unit: str) -> float | None:
    key = _key(unit)
    cubed = re.fullmatch(r"(.+)3|cu(?:bic)?(.+)", key)
    side = metres_in(cubed[1] or cubed[2]) if cubed else None
    return _CUBIC_METRES.get(key) or (side**3 if side else None)


def density_in(unit: str) -> float | None:
    """Return the t/m3 in one of this unit. A tonnage factor, such as ft3/ton, is no density and gives None."""
    top, bottom = split_rate(unit)
    mass, volume = tonnes_in(top), cubic_metres_in(bottom)
    return float(f"{mass / volume:.12g}") if mass and volume else _DENSITIES.get(_key(unit))


def seconds_in(unit: str) -> float | None:
    return _SECONDS.get(_key(unit))


def speed_in(unit: str) -> float | None:
    """Return the km/h in one of this unit."""
    top, bottom = split_rate(unit)
    length, time = metres_in(top), seconds_in(bottom)
    return 3.6 * length / time if length and time else _SPEEDS.get(_key(unit))


def kilowatts_in(unit: str) -> float | None:
    return _KILOWATTS.get(_key(unit))


def kilowatt_hours_in(unit: str) -> float | None:
    return _KILOWATT_HOURS.get(_key(unit))


def money_in(unit: str) -> float | None:
    """1 for any currency, 1,000 for `k$` and a million for `$M`."""
    found = _MONEY.fullmatch(_key(unit))
    return {None: 1.0, "m": 1e6}.get(found[1] or found[2], 1e3) if found else None


def differ(one: str, other: str) -> bool:
    """Whether two units of the same kind have different sizes."""
    sizes = ((size(one), size(other)) for size in (metres_in, tonnes_in, density_in, seconds_in, speed_in, money_in))
    return any(first and second and first != second for first, second in sizes)


def _is_simple(unit: str) -> bool:
    tables = (_METRES, _TONNES, DOUBTFUL_TONNES, _DENSITIES, _SECONDS, _SPEEDS, _KILOWATTS, _KILOWATT_HOURS, _OTHERS)
    key = _key(unit)
    return any(key in table for table in tables) or bool(cubic_metres_in(unit) or money_in(unit))


def _key(unit: str) -> str:
    """Without case, accents and stops; m³ and m^3 become m3."""
    return re.sub(r"[\s_.^*'\u2019()\[\]{}\u0300-\u036f-]+", "", unicodedata.normalize("NFKD", unit).casefold())
