"""Rows that several commands show."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from pithaul.words import counted, in_periods

if TYPE_CHECKING:
    import polars as pl

    from pithaul.case.case import Case
    from pithaul.plans.plan import Cost, Pit, Result


def note_rows(case: "Case") -> Iterator[tuple[str, str]]:
    """A pointer to what the readers said, which a long log would bury."""
    for label, warning, thing in (("Assumed", False, "thing"), ("Warnings", True, "doubt")):
        if count := sum(note.warning == warning for note in case.notes):
            yield label, f"{counted(count, thing)} about the input: see the first lines above"


def cost_rows(cost: "Cost", npv: float | None = None) -> list[tuple[str, str]]:
    parts = {} if npv is None else {"NPV": npv}
    parts |= {"Cost": cost.total, "  haul": cost.haul, "  lift": cost.lift}
    if cost.congestion:
        parts["  congestion"] = cost.congestion
    if cost.rehandle:
        parts["  rehandling"] = cost.rehandle
    width = max(len(f"{amount:,.2f}") for amount in parts.values())
    return [(label, f"{amount:>{width},.2f}") for label, amount in parts.items()]


def fleet_rows(fleet: "pl.DataFrame | None") -> Iterator[tuple[str, str]]:
    if fleet is None or fleet.is_empty():
        return
    total = {name: fleet[name].sum() for name in ("hours", "trips", "litres", "kwh", "co2")}
    busiest = max(period["trucks_needed"].sum() for period in fleet.partition_by("period"))
    yield "Truck hours", "{hours:,.1f} on {trips:,.0f} trips".format(**total) + f"; {busiest:,.2f} trucks at the peak"
    for label, name, unit in (("Diesel", "litres", "L"), ("Electricity", "kwh", "kWh")):
        if total[name]:
            yield label, f"{total[name]:,.0f} {unit}"
    yield "CO2", f"{total['co2']:,.1f} t"


def left_rows(result: "Result") -> Iterator[tuple[str, str]]:
    """What is still in the ground and on stockpiles at the end."""
    if (case := result.case) is None or result.schedule is None:
        return
    if case.settings.rules.leave_in_ground:
        left = float(case.clusters["tonnes"].sum()) - float(result.schedule["tonnes"].sum())
        yield "Left in ground", f"{max(left, 0):,.0f} t"
    if (stocks := result.stocks) is not None:
        closing = stocks.filter(period=case.periods)["stock"].sum()
        yield "Stockpiles", f"{stocks['reclaimed'].sum():,.0f} t reclaimed, {closing:z,.0f} t left"


def bottleneck_rows(result: "Result") -> list[tuple[str, str]]:
    from pithaul.case.limits import road_names
    from pithaul.report.limit_words import measure, ranked

    if result.bottlenecks is None:
        return []
    rows, does = [], "saves" if result.npv is None else "gains"
    for row in ranked(result.bottlenecks, result.case).head(3).iter_rows(named=True):
        limit = " ".join(filter(None, (row["what"], row["id"], row["limit"])))
        if row["what"] == "road" and (name := road_names(result.case).get(row["id"])):
            limit = f"{row['limit']} of {name}"
        effect = f"easing it by {measure(1, row['unit'])} {does} up to {measure(row['price'], '').strip()}"
        rows.append(("Bottleneck", f"{limit}: {effect}, {in_periods(row['period'])}"))
    return rows


def pit_rows(pit: "Pit") -> list[tuple[str, str]]:
    totals = pit.totals()
    value = "" if totals["value"] is None else f", worth {totals['value']:,.0f}"
    trees = counted(pit.clusters["tree"].n_unique(), "tree")
    blocks = max(len(pit.blocks), int(totals["blocks"] or 0))  # those left in the ground are not listed
    rows = [
        ("Pit", f"{counted(blocks, 'block')}, {totals['tonnes']:,.0f} t{value}"),
        ("Clusters", f"{len(pit.clusters):,} in {trees}, with {counted(len(pit.precedence), 'precedence')}"),
    ]
    if (network := pit.network) is not None:
        kinds = network.roads.group_by("kind").agg("length").sort("kind").rows()
        lengths = ", ".join(f"{sum(metres) / 1000:,.1f} km {kind}" for kind, metres in kinds)
        rows.append(("Roads", f"{lengths}; {counted(len(network.sites), 'loading point')}"))
    return rows


_WIDTH_FROM = {"usual": " (a usual width)", "pit's span": " (a tenth of the pit's span)"}


def mineability_rows(pit: "Pit | None", measures: Mapping[str, Any] | None) -> Iterator[tuple[str, str]]:
    """What came of the design, and how the pit would be to dig. A pit without a schedule has only its width."""
    if design := pit and pit.design:
        text = counted(design["pushbacks"], "pushback") + (f", {design['width']:g} m wide" if design["width"] else "")
        if design["tonnes_left_out"] > 0:
            text += f"; {design['tonnes_left_out']:,.0f} t left out of the pit"
            if design.get("value_without_width"):
                lost = design["value_lost"]
                text += f", which costs {lost:z,.0f} ({lost / design['value_without_width']:z.1%} of its value)"
        elif design["width"]:
            text += "; that leaves no rock out of the pit"
        yield "Design", f"{text}. {design['note']}" if "note" in design else text
    if measures:
        text = f"{measures['narrow_share']:.1%} of the tonnes lie in strips under {measures['width']:g} m wide"
        yield "Narrow", text + _WIDTH_FROM.get(measures["width_from"], "")
    if measures and "most_faces" in measures:
        at_once = f"{counted(measures['most_trees'], 'tree')}, {counted(measures['most_faces'], 'face')}"
        yield "Pace", f"up to {at_once} and {measures['deepest_sinking']:g} m of sinking in a period"
