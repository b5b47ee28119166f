"""The methods, by the names that users give."""

from collections.abc import Callable

from pithaul.case.case import Case
from pithaul.solve.effort import Effort
from pithaul.solve.joint import plan_jointly
from pithaul.solve.outcome import Outcome

METHODS: dict[str, Callable[[Case, Effort], Outcome]] = {"joint": plan_jointly}
