"""Find the units that a block file's headers state. Where the case's settings disagree, they are followed."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pithaul.case.settings import Blocks, Quality
from pithaul.case.settings.inputs import BLOCK_METRES, TONNES, TONNES_A_CUBIC_METRE
from pithaul.readers.block_models.block_file import BlockFile
from pithaul.readers.block_models.column_names import AXES, PER_CENT, QUALITY, SIZES, bare_name
from pithaul.readers.table import units

_SAME = 1e-5  # a survey foot is 2e-6 longer than a foot, which is no contradiction
_GRADES = {"%": PER_CENT, "g/t": ("g/t", "gpt", "ppm", "g/tonne", "mg/kg"), "fraction": ("fraction", "t/t")}
_REMARKS = ("dry", "wet", "insitu", "bulk", "utm", "local", "world", "centre", "center", "centroid", "net", "total")


@dataclass
class Units:
    """What to multiply each role's column by, for `length_unit`, tonnes, t/m3, m3 and currency."""

    factors: dict[str, float] = field(default_factory=dict)
    inverse_density: bool = False  # the column is a tonnage factor, whose reciprocal is scaled
    settings: dict[str, Any] = field(default_factory=dict)  # keys of [blocks] that the headers settle
    taken: dict[str, str] = field(default_factory=dict)  # the unit of each column that was converted
    doubts: list[str] = field(default_factory=list)


def stated_units(file: BlockFile, names: Mapping[str, str], settings: Blocks) -> Units:
    """How to convert each column in `names`, and what to say of it."""
    finder = _UnitFinder(file, names, settings)
    finder.lengths()
    finder.mass()
    finder.density()
    finder.shares()
    finder.value()
    return finder.found


def quality_doubts(file: BlockFile, names: Mapping[str, str], qualities: Mapping[str, Quality]) -> list[str]:
    """A quality's limits and price are in the case's unit, so a header that states another is named."""
    doubts = []
    for name, quality in qualities.items():
        unit = file.unit_of(header := names[QUALITY + name])
        spelt = unit.casefold().replace(" ", "").replace("_", "/")
        if quality.unit and spelt not in _GRADES[quality.unit] and (units.is_unit(unit) or "/" in unit):
            cause = f"but qualities.{name}.unit says {quality.unit}, and is followed. Correct one"
            doubts.append(f'"{header}" is in {unit} by its header, {cause}')
    return doubts


class _UnitFinder:
    """Each method settles one kind of unit."""

    def __init__(self, file: BlockFile, names: Mapping[str, str], settings: Blocks) -> None:
        self.names, self.settings, self.found = names, settings, Units()
        self.length_unit: str = settings.length_unit
        stated = {role: file.unit_of(name) for role, name in names.items()}
        self.units = {
            role: unit for role, unit in stated.items() if unit.strip("-") and bare_name(unit) not in _REMARKS
        }

    def lengths(self) -> None:
        roles = () if self.settings.coordinates == "index" else (*AXES, *SIZES)
        metres = {role: units.metres_in(self.units[role]) for role in roles if role in self.units}
        if unknown := [role for role, size in metres.items() if not size]:
            self._unknown(unknown[0], "length_unit")
        sizes = {role: size for role, size in metres.items() if size}
        if not sizes:
            return
        first = next(iter(sizes))
        if not self._is_set("length_unit"):
            self.length_unit = _key_of(sizes[first], BLOCK_METRES) or "m"
            if self.length_unit != "m":
                self.found.settings["length_unit"] = self.length_unit
                if first != "x":
                    cause = f"states {self.units[first]}, so x is taken to be in it too. blocks.length_unit can confirm"
                    self.found.doubts.append(f'"{self.names[first]}" {cause} this')
        elif _key_of(sizes[first], BLOCK_METRES) and not any(
            _same(s, BLOCK_METRES[self.length_unit]) for s in sizes.values()
        ):
            self._overruled(first, "length_unit")
            return
        for role in (role for role in roles if role in self.names):
            size = sizes.get(role) or sizes.get(role[-1]) or BLOCK_METRES[self.length_unit]
            if not _same(size, BLOCK_METRES[self.length_unit]):
                self.found.factors[role] = size / BLOCK_METRES[self.length_unit]
            if size != 1 and role in sizes:
                self._take(role)

    def mass(self) -> None:
        if "tonnes" in self.names:
            if (
                "tonnes" not in self.units
                and self.length_unit.endswith("ft")
                and "tons" in bare_name(self.names["tonnes"])
            ):
                self.units["tonnes"] = "tons"
            stated = self._tonnes(self.units.get("tonnes", ""), "tonnes")
            self.found.factors["tonnes"] = self._chosen("tonnes", stated, "mass_unit", TONNES)

    def density(self) -> None:
        if "volume" in self.names:
            stated = units.cubic_metres_in(self.units.get("volume", ""))
            self.found.factors["volume"] = stated or BLOCK_METRES[self.length_unit] ** 3
        if "density" not in self.names:
            return
        unit = self.units.get("density", "")
        top, bottom = units.split_rate(unit)
        inverse = bool(units.cubic_metres_in(top) and bottom)
        mass, volume = (bottom, top) if inverse else (top, bottom)
        room = units.cubic_metres_in(volume)
        # Tons to the cubic foot or yard are short, and to the cubic metre metric.
        tons = (1 if room == 1 else TONNES["short_ton"]) if mass.casefold() in units.DOUBTFUL_TONNES else None
        tonnes = units.tonnes_in(mass) or tons
        stated = tonnes / room if tonnes and room else units.density_in(unit)
        factor = self.found.factors["density"] = self._chosen("density", stated, "density_unit", TONNES_A_CUBIC_METRE)
        self.found.inverse_density = self.settings.density_unit == "ft3/short_ton"
        if not self._is_set("density_unit"):
            self.found.inverse_density = inverse and stated is not None
        elif stated and _same(stated, factor) and inverse != self.found.inverse_density:
            self._overruled("density", "density_unit")

    def shares(self) -> None:
        role = "ore" if "ore" in self.names else "gangue"
        unit = self.units.get(role, "")
        if unit.casefold() in PER_CENT and not self._is_set("percent"):
            self.found.settings["percent"] = True
            self._take(role)
        elif unit.casefold() in PER_CENT and not self.settings.percent:
            self._overruled(role, "percent")
        elif role == "ore" and (tonnes := self._tonnes(unit, role)):
            self.found.factors["ore"] = tonnes
            self._take(role)
        if "grade" in self.units:
            self.found.taken[self.names["grade"]] = f"{self.units['grade']}, as blocks.cutoff must be"

    def value(self) -> None:
        if "value" not in self.names:
            return
        unit = self.units.get("value", "")
        money, per = units.split_rate(unit)
        if not per and units.tonnes_in(money):  # as in value_t
            money, per = "", money
        per = "" if bare_name(per) in ("block", "blk") else per
        scale = units.money_in(money) or 1
        tonnes, room = self._tonnes(per, "value"), units.cubic_metres_in(per)
        basis, amount = ("tonne", tonnes) if tonnes else ("m3", room) if room else ("block", 1.0)
        if (per and basis == "block") or (not per and money and not units.money_in(money)):
            self._unknown("value", "value_per")
        elif not unit and re.search("nsr|unit", bare_name(self.names["value"])) and not self._is_set("value_per"):
            cause = "is taken as the value of a whole block, but its name suggests one per tonne. Set blocks.value_per"
            self.found.doubts.append(f'"{self.names["value"]}" {cause}')
        if self._is_set("value_per") and basis != self.settings.value_per:
            amount = 1.0
            if per:
                self._overruled("value", "value_per")
        elif basis != "block":
            self.found.settings["value_per"] = basis
            self.found.taken[self.names["value"]] = f"{unit}, so per {basis}"
        elif scale != 1:
            self._take("value")
        self.found.factors["value"] = scale / amount

    def _tonnes(self, unit: str, role: str) -> float | None:
        """Tons go by blocks.mass_unit, and else are short in a model in feet."""
        if role == "tonnes" and bare_name(unit) in ("000", "000s", "x1000", "thousands"):
            return 1000
        if unit == "Mt" or unit.casefold() not in units.DOUBTFUL_TONNES:
            return units.tonnes_in(unit)
        if self._is_set("mass_unit") and self.settings.mass_unit != "kg":
            return TONNES[self.settings.mass_unit]
        short = self.length_unit.endswith("ft") and unit.casefold() != "mt"
        kind = "short tons" if short else "metric tonnes"
        cause = f'counts in "{unit}", taken as {kind}. blocks.mass_unit can confirm this or say otherwise'
        self.found.doubts.append(f'"{self.names[role]}" {cause}')
        return TONNES["short_ton" if short else "t"]

    def _chosen(self, role: str, stated: float | None, key: str, sizes: Mapping[str, float]) -> float:
        own = sizes[getattr(self.settings, key)]
        if stated is None:
            if role in self.units:
                self._unknown(role, key)
        elif not _same(stated, own):
            if not self._is_set(key):
                self._take(role)
                return stated
            self._overruled(role, key)
        return own

    def _is_set(self, key: str) -> bool:
        return key in self.settings.model_fields_set

    def _take(self, role: str) -> None:
        self.found.taken[self.names[role]] = self.units[role]

    def _overruled(self, role: str, key: str) -> None:
        said = f'"{self.names[role]}" is in {self.units[role]} by its header, but blocks.{key} says'
        self.found.doubts.append(f"{said} {str(getattr(self.settings, key)).lower()}, and is followed. Correct one")

    def _unknown(self, role: str, key: str) -> None:
        if not self._is_set(key):
            cause = f'has the unit "{self.units[role]}", which is not known for it, so blocks.{key} stays'
            self.found.doubts.append(f'"{self.names[role]}" {cause} "{getattr(self.settings, key)}". Set that key')


def _same(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=_SAME)


def _key_of(size: float, sizes: Mapping[str, float]) -> str | None:
    return next((key for key, each in sizes.items() if math.isclose(size, each)), None)


def metric(numbers: np.ndarray, role: str, units: Units) -> np.ndarray:
    """A role's column in the units that pithaul counts in."""
    if role == "density" and units.inverse_density:
        numbers = np.divide(1, numbers, out=np.zeros(len(numbers)), where=numbers != 0)
    return numbers if (factor := units.factors.get(role, 1)) == 1 else numbers * factor
