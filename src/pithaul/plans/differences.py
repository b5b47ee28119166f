"""The difference between two solves, and how much of it their bounds prove."""

from dataclasses import dataclass

WITHIN_THE_GAPS = "within the gaps"
_ROUNDING = 1e-9  # of the objective


@dataclass(frozen=True)
class Score:
    """A plan's cost or NPV. The best possible lies between it and `bound`."""

    value: float
    bound: float | None

    def negated(self) -> "Score":
        return Score(-self.value, None if self.bound is None else -self.bound)


@dataclass(frozen=True)
class Difference:
    """`found` is between the two plans; that between the best possible plans lies from `least` to `most`."""

    found: float
    least: float | None = None
    most: float | None = None

    @property
    def verdict(self) -> str:
        if self.least is None or self.most is None:
            return "no bound"
        if self.least == self.most == 0:
            return "no difference"
        return WITHIN_THE_GAPS if self.least <= 0 <= self.most else "proved"


def difference(first: Score, second: Score) -> Difference:
    """`first` less `second`."""
    noise = _ROUNDING * max(abs(first.value), abs(second.value))

    def less(one: float, other: float) -> float:
        return 0.0 if abs(one - other) <= noise else one - other

    found = less(first.value, second.value)
    if first.bound is None or second.bound is None:
        return Difference(found)
    ends = [less(one, other) for one in (first.value, first.bound) for other in (second.value, second.bound)]
    return Difference(found, min(ends), max(ends))
