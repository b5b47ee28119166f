"""Plans written by hand for the mines of `mines`."""

import io

import polars as pl
from mines import lines

from pithaul.plans.plan import Plan, Verdict

SCHEDULE = "1,K,P,ore,400\n1,K,D,waste,600"
_WAYS = {"P": "1000,A>B", "D": "2000,A>C"}


def table(text: str) -> pl.DataFrame:
    return pl.read_csv(io.StringIO(lines(text)), infer_schema_length=None)


def hand_plan(schedule: str = SCHEDULE, routes: str | None = None) -> Plan:
    """Rows without headers. Unless `routes` are given, every row goes from site S by the default mine's roads."""
    if routes is None:
        rows = [line.split(",") for line in lines(schedule).splitlines()]
        routes = "\n".join(f"{period},S,{to},{what},{tonnes},{_WAYS[to]}" for period, _, to, what, tonnes in rows)
    return Plan(
        table(f"period,cluster,destination,material,tonnes\n{schedule}"),
        table("period,site,destination,material,tonnes,length_m,nodes,via\n" + _padded(routes)),
    )


def _padded(routes: str) -> str:
    return "\n".join(line + "," * (7 - line.count(",")) for line in lines(routes).splitlines())


def found(verdict: Verdict) -> list[tuple]:
    """Each breach as rule, period, place and amount."""
    return [(breach.rule, breach.period, breach.place, round(breach.amount, 6)) for breach in verdict.breaches]
