"""Which column plays which part: as the case says, or else by the names that vendors use."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from pithaul.case.settings import Blocks, Quality
from pithaul.errors import suggestion
from pithaul.readers.block_models.block_file import BlockFile
from pithaul.readers.block_models.vocabulary import AXES as AXES
from pithaul.readers.block_models.vocabulary import SIZES as SIZES
from pithaul.readers.block_models.vocabulary import may_be_no_mass, name_and_unit, plain, usual
from pithaul.readers.table import match_column

QUALITY = "quality "  # with its name, the role of a quality's column
PARTS = ("volume", "fill")  # the roles that say how much of a block is rock

_MEANING = {"tonnes": "mass", "ore": "share of ore", "gangue": "share of gangue", "rock": "rock type"}


@dataclass
class Roles:
    names: dict[str, str] = field(default_factory=dict)  # the column of each role
    guessed: list[str] = field(default_factory=list)
    unknown: dict[str, str] = field(default_factory=dict)  # by dotted key: what the user must settle


def free_headers(file: BlockFile, names: Mapping[str, str], settings: Blocks) -> list[str]:
    """The headers that have no role yet, and that the case does not ignore."""
    taken = {*names.values(), *(_named(name, file.headers) for name in settings.ignore)}
    return [header for header in file.headers if header not in taken]


def find_roles(file: BlockFile, settings: Blocks, *, with_value: bool) -> Roles:
    """Value and rock are looked for only when they are needed, and phase never: each would change the plan."""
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
    if settings.cutoff is not None:
        need("grade")
    elif not (settings.ore_rocks or given.keys() & {"ore", "gangue"} or any(map(found, ("ore", "gangue", "value")))):
        need("ore", "gangue", "value", cure=", or blocks.columns.grade with blocks.cutoff")
    if with_value:
        need("value", cure=', which pit.select = "value" needs')
    return roles


def add_qualities(roles: Roles, file: BlockFile, qualities: Mapping[str, Quality]) -> None:
    """A quality may share its column with another role, such as the grade."""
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
    if len(bare := [header for header in bracketed if name_and_unit(header)[0] == plain(name)]) == 1:
        return bare[0]
    return headers[int(name) - 1] if re.fullmatch("[0-9]{1,6}", name) and 1 <= int(name) <= len(headers) else None
