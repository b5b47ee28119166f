"""The methods, by the names that users give."""

from collections.abc import Callable

from pithaul.case.case import Case
from pithaul.solve.bilevel import plan_in_two_levels
from pithaul.solve.effort import Effort
from pithaul.solve.joint import plan_jointly
from pithaul.solve.outcome import Outcome
from pithaul.solve.staged import plan_in_stages

METHODS: dict[str, Callable[[Case, Effort], Outcome]] = {
    "joint": plan_jointly,
    "bilevel": plan_in_two_levels,
    "staged": plan_in_stages,
}
