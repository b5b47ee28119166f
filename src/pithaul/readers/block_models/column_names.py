"""Find which column of a block file plays which role, such as x, density or grade.

The case may name a role's column. Otherwise it is found by the names that vendors and languages use for it.
"""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from pithaul.case.settings import Blocks, Quality
from pithaul.errors import suggestion
from pithaul.readers.table import match_column, units

if TYPE_CHECKING:
    from pithaul.readers.block_models.block_file import BlockFile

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

QUALITY = "quality "  # with its name, the role of a quality's column
PARTS = ("volume", "fill")  # the roles that say how much of a block is rock
_MEANING = {"tonnes": "mass", "ore": "share of ore", "gangue": "share of gangue", "rock": "rock type"}


def bare_name(name: str) -> str:
    """A name without its case, accents and separators."""
    bare = name.strip().casefold()
    return "_" * bare.startswith("_") + re.sub(r"[\W_]", "", _unaccented(bare))


def name_and_unit(header: str) -> tuple[str, str]:
    """A header's plain name, and the unit that it states or implies, or ""."""
    stem, unit = units.split_unit(header)
    if unit.casefold() in AXES:  # as in "Centroid (x)"
        stem, unit = header, ""
    if re.fullmatch("kg|kt|ktonnes|(short|long)tons", bare_name(header)):
        stem, unit = header, header
    if not unit and (found := re.fullmatch(r"(.*?\w)\s*([$€£]?/\w+|%)", header)):
        stem, unit = found.groups()
    if not unit and (found := re.fullmatch(r"(.+)Per(T|Tonne|Ton)", header)):
        stem, unit = found[1], f"/{found[2]}"
    implied = (unit for pattern, unit in _IMPLIED_UNITS.items() if re.fullmatch(pattern, bare_name(stem)))
    return bare_name(stem), unit or next(implied, "")


def usual(role: str, headers: Iterable[str], *, indexed: bool = False) -> list[str]:
    """The headers that fit a role best: by a usual name, else by one with a unit after it, else by a rarer name."""
    patterns = [_INDICES[role]] if indexed and role in AXES else [_USUAL[role], _RARER.get(role)]
    whole = {header: bare_name(re.sub(r"\s*[(\[](?![xyzXYZ][)\]]).*[)\]]$", "", header.strip())) for header in headers}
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
    return not unit and bool(re.fullmatch("t|wt|weight|peso|poids|gewicht|вес|质量", bare_name(header)))


def _measures(unit: str, role: str) -> bool:
    """Whether a word after a name can be the role's unit: `cu_ppm` is a grade, but `cu_t` is not."""
    top, bottom = units.split_rate(unit)
    mass = bool(units.tonnes_in(top)) or top.casefold() in units.DOUBTFUL_TONNES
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


@dataclass
class Roles:
    names: dict[str, str] = field(default_factory=dict)  # the column of each role
    guessed: list[str] = field(default_factory=list)
    unknown: dict[str, str] = field(default_factory=dict)  # by dotted key: what the user must settle


def free_headers(file: "BlockFile", names: Mapping[str, str], settings: Blocks) -> list[str]:
    """The headers that have no role yet, and that the case does not ignore."""
    taken = {*names.values(), *(_named(name, file.headers) for name in settings.ignore)}
    return [header for header in file.headers if header not in taken]


def find_roles(file: "BlockFile", settings: Blocks, *, with_value: bool) -> Roles:
    """Find the column of each role, and list the roles that the user must settle.

    Value and rock are looked for only when they are needed, and phase never: each would change the plan.
    """
    roles, given = Roles(), settings.columns.model_dump(exclude_none=True)
    listing = f" Its columns are: {', '.join(file.headers[:30])}."
    for role, name in given.items():
        if header := _named(name, file.headers):
            roles.names[role] = header
        else:
            cure = suggestion(name, file.headers) or listing
            roles.unknown[f"blocks.columns.{role}"] = f'there is no column "{name}".{cure}'

    def found(role: str) -> bool:
        """Whether the role is settled, or has a fault of its own."""
        if role in given or role in roles.names or f"blocks.columns.{role}" in roles.unknown:
            return True
        free = free_headers(file, roles.names, settings)
        fits = [role] if role in free else usual(role, free, indexed=settings.coordinates == "index")
        if len(fits) > 1:
            either = " or ".join(f'"{header}"' for header in fits)
            cause = f"the {_MEANING.get(role, role)} could be {either}. Name one in blocks.columns.{role}."
            roles.unknown[f"blocks.columns.{role}"] = cause
        elif fits:
            roles.names[role] = fits[0]
            roles.guessed.append(role)
        return bool(fits)

    def need(*either: str, cure: str = "") -> None:
        if not any(role in given for role in either) and not any(map(found, either)):
            keys = " or ".join(f"blocks.columns.{role}" for role in either)
            cause = f"no column is known to hold the {_MEANING.get(either[0], either[0])}. Give {keys}{cure}.{listing}"
            roles.unknown[f"blocks.columns.{either[0]}"] = cause

    in_order = file.gridded and not given.keys() & set(AXES)
    if not in_order or (settings.shape is None and usual("x", file.headers) and usual("y", file.headers)):
        for axis in AXES:
            need(axis)
        if given.keys() & set(SIZES) or (
            settings.coordinates != "index" and sum(bool(usual(size, file.headers)) for size in SIZES) > 1
        ):
            for size in SIZES:
                found(size)
    free = free_headers(file, roles.names, settings)
    weights = all(may_be_no_mass(header, file.unit_of(header)) for header in usual("tonnes", free))
    masses = ["density", "tonnes"] if weights and usual("density", free) else ["tonnes", "density"]
    if given.keys() & set(PARTS):
        masses = ["density"]
    if settings.default_density is None:
        need(*masses, cure=", or blocks.default_density for every block")
    elif not given.keys() & {"tonnes", "density"}:
        any(map(found, masses))
    for part in PARTS:
        if "tonnes" not in roles.names and len(usual(part, free_headers(file, roles.names, settings))) == 1:
            found(part)
    if settings.ore_rocks and "rock" not in given and len(codes := usual("ore", free)) == 1 and not usual("rock", free):
        roles.names["rock"] = codes[0]
        roles.guessed.append("rock")
    if settings.ore_rocks or "air_rocks" in settings.model_fields_set:
        need("rock")
    if settings.cutoff == "auto":
        roles.names.pop("grade", None)  # the qualities take its place
    elif settings.cutoff is not None:
        need("grade")
    elif not (settings.ore_rocks or given.keys() & {"ore", "gangue"} or any(map(found, ("ore", "gangue", "value")))):
        need("ore", "gangue", "value", cure=", or blocks.columns.grade with blocks.cutoff")
    if with_value:
        need("value", cure=', which pit.select = "value" needs')
    return roles


def add_qualities(roles: Roles, file: "BlockFile", qualities: Mapping[str, Quality]) -> None:
    """Add each quality's column to `roles`. It may share that column with another role, such as the grade."""
    for name, quality in qualities.items():
        wanted, key = quality.column or name, f"qualities.{name}.column"
        if header := _named(wanted, file.headers):
            roles.names[QUALITY + name] = header
        else:
            cure = suggestion(wanted, file.headers) or f" Its columns are: {', '.join(file.headers[:30])}."
            roles.unknown[key] = f'there is no column "{wanted}" for the quality {name}. Name one in {key}.{cure}'


def _named(name: str, headers: list[str]) -> str | None:
    if header := match_column(headers, name):
        return header
    bracketed = (header for header in headers if header.endswith((")", "]")))
    if len(bare := [header for header in bracketed if name_and_unit(header)[0] == bare_name(name)]) == 1:
        return bare[0]
    return headers[int(name) - 1] if re.fullmatch("[0-9]{1,6}", name) and 1 <= int(name) <= len(headers) else None
