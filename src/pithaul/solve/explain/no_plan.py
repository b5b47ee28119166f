"""The reasons that come with no plan."""

from pithaul.case.case import Case
from pithaul.solve.clock import Clock
from pithaul.solve.explain.cuts import shortfalls
from pithaul.solve.explain.relief import relief_for, relief_in_words, with_relief
from pithaul.solve.model.constraints import build_program
from pithaul.solve.model.mine import Mine
from pithaul.solve.outcome import Outcome
from pithaul.solve.search.record import Record
from pithaul.solve.search.search import search

_SECONDS = 30.0
_GAP = 0.005
_MOST_LINES = 12


def why_no_plan(case: Case, clock: Clock) -> Outcome:
    """For a case that is proved infeasible."""
    reasons = shortfalls(case) or ["No plan keeps every limit and the order of mining."]
    record = Record(Clock(_SECONDS, within=clock), _GAP, aim="relief in per cent")
    record.clock.supervise(lambda: search(with_relief(build_program(Mine.of(case))), record))
    if record.best is None:
        return Outcome(infeasible=True, reasons=(*reasons, "Allow more time to learn which limits to ease."))
    relief = relief_for(record.best)
    least = "Nothing smaller in proportion does." if record.settled else "A smaller one may exist."
    lines = _few(list(relief_in_words(relief)))
    together = "These changes together give" if len(lines) > 1 else "This change gives"
    reasons += [*lines, f"{together} a plan. {least}"]
    return Outcome(infeasible=True, reasons=tuple(reasons), relief=relief)


def out_of_time(record: Record) -> Outcome:
    """For a search that ended with neither a plan nor a proof that there is none."""
    ended = "before the search was interrupted" if record.clock.interrupted else "in time"
    reasons = [f"No valid plan was found {ended}. One may still exist: allow more time with --time-limit."]
    if record.nearest is None:
        return Outcome(bound=record.proved, reasons=tuple(reasons))
    relief = relief_for(record.nearest)
    reasons += ["The nearest plan found would be valid with these changes:", *_few(list(relief_in_words(relief)))]
    return Outcome(bound=record.proved, reasons=tuple(reasons), relief=relief)


def _few(lines: list[str]) -> list[str]:
    if len(lines) <= _MOST_LINES + 1:
        return lines
    return [*lines[:_MOST_LINES], f"{len(lines) - _MOST_LINES:,} more limits need easing: see relief.csv."]
