"""Lists and periods, as people say them."""

from collections.abc import Iterable
from itertools import groupby

_MOST_NAMED = 8


def counted(count: int, thing: str) -> str:
    """`1 road`, `1,200 roads`."""
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def listed(noun: str, names: Iterable[str]) -> str:
    """`roads A, B and C`; nothing for no names."""
    names = list(names)
    if len(names) > _MOST_NAMED + 1:
        names = [*names[:_MOST_NAMED], f"{len(names) - _MOST_NAMED:,} more"]
    return f"{noun}{'s' * (len(names) > 1)} {_joined(names)}" if names else ""


def in_periods(periods: Iterable[int | None]) -> str:
    """`in periods 1, 3 to 5 and 9`; None stands for all periods together."""
    numbers = sorted({period for period in periods if period is not None})
    if not numbers:
        return "over all periods"
    runs = [[period for _, period in run] for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])]
    spans = [span for run in runs for span in ([f"{run[0]} to {run[-1]}"] if len(run) > 2 else map(str, run))]
    return f"in period{'s' * (len(numbers) > 1)} {_joined(spans)}"


def _joined(parts: list[str]) -> str:
    return f"{', '.join(parts[:-1])} and {parts[-1]}" if len(parts) > 1 else parts[0]


def capitalised(text: str) -> str:
    """For the start of a sentence. The ids within it keep their case."""
    return text[:1].upper() + text[1:]
