"""A study's scenarios, and how far each thing varied moves the cost or NPV."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean

import polars as pl

from pithaul.case.overrides import factor_in
from pithaul.plans.differences import Difference, Score, difference

Values = tuple[str | None, ...]  # one for each thing varied; None where the case's own stands


@dataclass(frozen=True)
class Scenario:
    values: Values
    score: Score | None  # None with no plan

    def others(self, place: int) -> Values:
        return self.values[:place] + self.values[place + 1 :]


@dataclass(frozen=True)
class Swing:
    """From the value of `key` that gives the lowest objective to the one that gives the highest."""

    key: str
    low: tuple[str | None, float]
    high: tuple[str | None, float]
    size: Difference
    elsewhere: tuple[float, ...]  # its size in every set of like scenarios; empty where there is none


def is_by_npv(table: pl.DataFrame) -> bool:
    """A study that mixes objectives has only cost in common."""
    return "npv" in table.columns and 0 < table["npv"].count() >= table["total"].count()


def scenarios_in(table: pl.DataFrame, varied: Sequence[str]) -> list[Scenario]:
    by_npv, scenarios = is_by_npv(table), []
    for row in table.iter_rows(named=True):
        value = row["npv" if by_npv else "total"]
        bound = row["bound"] if by_npv or row.get("npv") is None else None
        values = tuple(None if row[key] is None else str(row[key]) for key in varied)
        scenarios.append(Scenario(values, None if value is None else Score(value, bound)))
    return scenarios


def in_words(value: str | None) -> str:
    return "as in the case" if value is None else value or "(empty)"


def on_a_scale(values: Iterable[str | None]) -> dict[str | None, float] | None:
    """Each value's number, if all are numbers or all are factors."""
    distinct = list(dict.fromkeys(values))
    factors = {value: 1.0 if value is None else factor_in(value) for value in distinct}
    if None not in factors.values():
        return {value: factor or 0.0 for value, factor in factors.items()}
    try:
        numbers = {value: float(value or "") for value in distinct}
    except ValueError:
        return None
    return numbers if all(map(math.isfinite, numbers.values())) else None


def alike(scenarios: Iterable[Scenario], place: int) -> list[list[Scenario]]:
    """Sets of scenarios that differ in the thing at `place` alone."""
    sets: dict[Values, list[Scenario]] = {}
    for scenario in scenarios:
        sets.setdefault(scenario.others(place), []).append(scenario)
    return list(sets.values())


def reference(scenarios: Sequence[Scenario]) -> Scenario | None:
    """The planned scenario nearest to the case as it stands, or else to the middle of the study."""
    columns = zip(*(each.values for each in scenarios), strict=True)
    usual = tuple(_usual(column) for column in columns)
    return min((each for each in scenarios if each.score), key=lambda each: _apart(each.values, usual), default=None)


def swings(scenarios: Sequence[Scenario], varied: Sequence[str], middle: Scenario) -> list[Swing]:
    """Largest first. A thing with plans at fewer than two values has none."""
    planned, found = [each for each in scenarios if each.score], []
    for place, key in enumerate(varied):
        sets = [each for each in alike(planned, place) if len({one.values[place] for one in each}) > 1]
        nearest = min(sets, key=lambda each: _apart(each[0].others(place), middle.others(place)), default=planned)
        if len(scores := _by_value(nearest, place)) > 1:
            (low, least), *_, (high, most) = scores
            ends = [_by_value(each, place) for each in sets]
            sizes = tuple(each[-1][1].value - each[0][1].value for each in ends)
            found.append(Swing(key, (low, least.value), (high, most.value), difference(most, least), sizes))
    return sorted(found, key=lambda swing: -swing.size.found)


def _by_value(scenarios: Iterable[Scenario], place: int) -> list[tuple[str | None, Score]]:
    """The mean score at each value, lowest first."""
    scores: dict[str | None, list[Score]] = {}
    for scenario in scenarios:
        if scenario.score:
            scores.setdefault(scenario.values[place], []).append(scenario.score)
    return sorted(((value, _mean(each)) for value, each in scores.items()), key=lambda pair: pair[1].value)


def _mean(scores: Sequence[Score]) -> Score:
    bounds = [score.bound for score in scores if score.bound is not None]
    return Score(fmean(score.value for score in scores), fmean(bounds) if len(bounds) == len(scores) else None)


def _usual(values: Sequence[str | None]) -> str | None:
    distinct = list(dict.fromkeys(values))
    if unchanged := [value for value in distinct if value is None or factor_in(value) == 1]:
        return unchanged[0]
    scale = on_a_scale(distinct)
    middle = sorted(scale, key=scale.__getitem__)[(len(scale) - 1) // 2] if scale else distinct[0]
    return max([middle, *distinct], key=values.count)  # one-at-a-time studies repeat their base value


def _apart(one: Values, other: Values) -> int:
    return sum(a != b for a, b in zip(one, other, strict=True))
