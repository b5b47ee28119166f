"""The names that vendors and languages give to a block file's columns, and the units that those names carry."""

import re
import unicodedata
from collections.abc import Iterable

from pithaul.readers.table import units

AXES = ("x", "y", "z")
SIZES = ("dx", "dy", "dz")

# Patterns match a name in lower case, less its accents, unit and separators. Micromine marks sizes with a leading "_".
_WORDS = {"x": "x|east|easting", "y": "y|north|northing", "z": "z|rl|elev|elevation"}
_CENTRE = "c|cen|cent|centre|center|centroid|mid|coord|world"
_METAL = "au|ag|cu|fe|ni|zn|pb|mo|co|mn|sn|li2o|u3o8"
_USUAL = {
    **{axis: f"{words}|{axis}({_CENTRE})|({_CENTRE}){axis}" for axis, words in _WORDS.items()},
    **{f"d{a}": f"d{a}|{a}(inc|size|dim|len|length)|(size|dim){a}|_({words})" for a, words in _WORDS.items()},
    "tonnes": "t|tonn|tonnes|tons|tonnage|mass|weight|blocktonnes",
    "density": "density|dens|sg|rho|rd|bd|bulkdensity|specificgravity",
    "volume": "(block|blk|rock|cell|solid|net)?(vol|volume|volumen)|объем|体积",
    "fill": "fill(ed|factor|ratio)?|partials?|proportion|prop|fraction|frac|proporcion|proporcao|fraccion|fracao|anteil"
    "|доля|比例|(fill|vol|volume|block|rock|solid|topo|belowtopo)(frac|fraction|prop|proportion|share|factor|pct|percent)"
    "|(frac|fraction|prop|proportion|pct|percent)(fill|filled|full|vol|volume|rock|solid|topo|belowtopo)",
    "ore": "ore|isore|ore(flag|share|frac|fraction|pct|percent)",
    "gangue": "gangue|gangue(share|frac|fraction|pct|percent)",
    "grade": f"grade|.+grade|grade.+|({_METAL})(eq|ok|id2|nn|ppm|gpt|pct)?",
    "value": "value|blockvalue|netvalue|econvalue|ebv|profit",
    "rock": "rock|rock(type|code)|lith|litho|lithology|material",
    "phase": "phase|pushback|stage|shell|pitshell",
}
# These count only where no usual name fits.
_ABROAD = {
    "x": "este|leste|est|ost|rechtswert|восток|х|东|东坐标",  # noqa: RUF001
    "y": "norte|nord|hochwert|север|у|北|北坐标",  # noqa: RUF001
    "z": "cota|elevacion|elevacao|altitud|altitude|cote|hohe|hoehe|отметка|высота|高程|标高",
}
_MIDDLE = (
    f"{_CENTRE}|centro|centroide|coordinate|coordenadas?|coordonnee|koordinate|mitte|pos|центр|координата|坐标|中心"
)
_SIDE = (
    "l|s|d|inc|siz|size|dim|dimension|len|length|width|ext|extent|step|delta|(block|cell|sub|subblock)(size|dim)|tam"
    "|tamano|tamanho|dimensao|largo|taille|grosse|groesse|lange|laenge|размер|尺寸"
)
_RARER = {
    **{a: f"({_MIDDLE}|block)?({_WORDS[a]}|{words})({_MIDDLE})?" for a, words in _ABROAD.items()},
    **{f"d{a}": f"({_SIDE})({words})|({words})({_SIDE})" for a, words in _WORDS.items()},
    "tonnes": "(block|blk|rock|total|dry)?(tonne|tonnes|ton|tons|tonnage|mass|weight)|wt|kg|kt|ktonnes|(short|long)tons"
    "|toneladas?|tonelaje|tonelagem|masa|massa|masse|tonnen|peso|poids|gewicht|масса|тоннаж|тонны|вес|吨位|吨数|质量|重量",
    "density": "(dry|rock|block|insitu|drybulk)(density|dens|sg)|den|dbd|isbd|tf|tonnagefactor|densidade?|densite"
    "|dichte|rohdichte|pesoespecifico|massevolumique|плотность|(объемный|удельный)вес|объемнаямасса|密度|体重|比重|容重",
    "ore": "ore(code|class|type|prop|proportion)|mineral|mena|minerio|minerai|erz|руда|矿石",
    "gangue": "ganga|gangart",
    "grade": f"(ley|teor|teneur|gehalt|содержание|品位)(de)?({_METAL})?t?|gold|copper"
    f"|({_METAL})(t|ley|teor|gehalt|品位)",
    "value": "(block|blk|net|econ|economic)?(val|value|profit)|bev|vpt|valor(neto|bloque|bloco|economico)?|beneficio"
    "|lucro|valeur|(block)?wert|ценность|стоимость|прибыль|价值|利润",
    "rock": "roca|tipo(de)?(roca|rocha)|rocha|litologia|roche|lithologie|gestein|порода|岩性",
    "phase": "fase|etapa",
}
_INDICES = {"x": "x|i|ix", "y": "y|j|iy", "z": "z|k|iz"}
_IMPLIED_UNITS = {
    "tf|tonnagefactor": "ft3/st",
    "vpt|.*(val|value|profit)(per|p)(t|tonne)": "/t",
    ".*(val|value|profit)perton": "/ton",
    ".+(pct|percent)|(pct|percent).+": "%",
}
PER_CENT = ("%", "pct", "percent")


def plain(name: str) -> str:
    """A name without its case, accents and separators."""
    bare = name.strip().casefold()
    return "_" * bare.startswith("_") + re.sub(r"[\W_]", "", _unaccented(bare))


def name_and_unit(header: str) -> tuple[str, str]:
    """A header's plain name, and the unit that it states or implies, or ""."""
    stem, unit = units.split_unit(header)
    if unit.casefold() in AXES:  # as in "Centroid (x)"
        stem, unit = header, ""
    if re.fullmatch("kg|kt|ktonnes|(short|long)tons", plain(header)):
        stem, unit = header, header
    if not unit and (found := re.fullmatch(r"(.*?\w)\s*([$€£]?/\w+|%)", header)):
        stem, unit = found.groups()
    if not unit and (found := re.fullmatch(r"(.+)Per(T|Tonne|Ton)", header)):
        stem, unit = found[1], f"/{found[2]}"
    implied = (unit for pattern, unit in _IMPLIED_UNITS.items() if re.fullmatch(pattern, plain(stem)))
    return plain(stem), unit or next(implied, "")


def usual(role: str, headers: Iterable[str], *, indexed: bool = False) -> list[str]:
    """The headers that fit a role best: by a usual name, else by one with a unit after it, else by a rarer name."""
    patterns = [_INDICES[role]] if indexed and role in AXES else [_USUAL[role], _RARER.get(role)]
    whole = {header: plain(re.sub(r"\s*[(\[](?![xyzXYZ][)\]]).*[)\]]$", "", header.strip())) for header in headers}
    for pattern in filter(None, patterns):
        fits = re.compile(_unaccented(pattern)).fullmatch
        if found := [header for header, name in whole.items() if fits(name)]:
            return found
        split = {header: name_and_unit(header) for header in whole}
        if found := [header for header, (name, unit) in split.items() if fits(name) and _measures(unit, role)]:
            return found
    return []


def may_be_no_mass(header: str, unit: str) -> bool:
    """Whether a name for mass is also one for something else, as a kriging weight is."""
    return not unit and bool(re.fullmatch("t|wt|weight|peso|poids|gewicht|вес|质量", plain(header)))


def _measures(unit: str, role: str) -> bool:
    """Whether a word after a name can be the role's unit: `cu_ppm` is a grade, but `cu_t` is not."""
    top, bottom = units.split_rate(unit)
    mass = bool(units.tonnes_in(top)) or top.casefold() in ("ton", "tons", "mt")
    share = unit.casefold() in (*PER_CENT, "fraction")
    if role in (*AXES, *SIZES):
        return bool(units.metres_in(unit))
    return {
        "tonnes": mass and not bottom,
        "density": bool(bottom or units.density_in(unit)),
        "volume": bool(units.cubic_metres_in(unit)),
        "ore": share or (mass and not bottom),
        "grade": share or bool(bottom) or unit.casefold() in ("ppm", "ppb", "gpt", "opt"),
        "value": bool(bottom or mass or units.money_in(top)),
    }.get(role, share)


def _unaccented(text: str) -> str:
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
