"""Every figure of the report. A new one is a function that returns a sketch, and an entry in `CHARTS`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from pithaul.case.case import Case
from pithaul.plans.plan import Result
from pithaul.report.figures.benches import bench_plan
from pithaul.report.figures.blending import blends, cutoffs, stock_levels
from pithaul.report.figures.dumps import lifts_by_period
from pithaul.report.figures.fleet import fleet_energy, fleet_hours
from pithaul.report.figures.intake import intake_by_period, intake_in_total
from pithaul.report.figures.nested_pits import nested_pits
from pithaul.report.figures.own_limits import own_limit_use
from pithaul.report.figures.pit import pit_in_3d
from pithaul.report.figures.pushbacks import pushback_plan, pushback_sections
from pithaul.report.figures.ramps import haul_by_period
from pithaul.report.figures.road_map import relief_map, road_map
from pithaul.report.figures.road_use import road_heat
from pithaul.report.figures.schedule import gantt, ore_and_waste
from pithaul.report.figures.sinking import bench_by_period
from pithaul.report.figures.spending import cash_by_period, cost_by_period, solver_progress
from pithaul.report.figures.style import Sketch
from pithaul.report.hauls import CENTRE_LINES

if TYPE_CHECKING:
    import plotly.graph_objects as go

SECTIONS = ("Roads", "Pit", "Pushbacks", "Schedule", "Blending", "Stockpiles", "Fleet", "Limits", "Value", "Cost")


@dataclass(frozen=True)
class Chart:
    """`draw` gives None where the chart does not apply. One that is not `wide` shares its row of the page."""

    title: str
    section: str
    draw: Callable[[Case, Result], Sketch | None]
    caption: str = ""
    wide: bool = True
    with_ramps: str = ""  # the caption where the plan has ramps, if it differs

    def figure(self, case: Case, result: Result) -> "go.Figure | None":
        import plotly.graph_objects as go  # slow, and the page does without it

        drawn = self.draw(case, result)
        return None if drawn is None else go.Figure(drawn)


CHARTS: dict[str, Chart] = {
    "road_map": Chart(
        "Road map",
        "Roads",
        road_map,
        "To scale. Over all periods, each road is shown in its fullest one. Hover over a road's middle for its loads.",
        with_ramps="To scale. One period's roads, on the ground at its end. Hover over a road's middle for its loads.",
    ),
    "relief_map": Chart("The mine", "Roads", relief_map, "To scale. A ring marks a limit to ease; hover for how much."),
    "road_heat": Chart(
        "Roads by period",
        "Limits",
        road_heat,
        "A blank cell has no load.",
        with_ramps="A blank cell has no load. A ramp is shown by its fullest stretch; hover for which.",
    ),
    "own_limits": Chart("Your limits by period", "Limits", own_limit_use, "Each chart has its own scale."),
    "pit": Chart(
        "The mine in 3D",
        "Pit",
        pit_in_3d,
        "True to scale. Drag to turn it. A block model shows the ground at the end of the period.",
        with_ramps="True to scale. Drag to turn it. The ground at the end of the period, with the roads driven in it, "
        f"lifted to stay in sight. A click shows the routes of the nearest cluster that was worked. {CENTRE_LINES}",
    ),
    "bench_plan": Chart(
        "Bench plan", "Pit", bench_plan, "One bench from above. Choose a period to see what is being mined."
    ),
    "pushback_plan": Chart(
        "In plan", "Pushbacks", pushback_plan, "To scale. The slider goes down the benches; A and B are the sections."
    ),
    "pushback_sections": Chart(
        "In section", "Pushbacks", pushback_sections, "True to scale, through the deepest part of the pit."
    ),
    "bench_by_period": Chart(
        "Bench against period",
        "Pushbacks",
        bench_by_period,
        "A point is the lowest bench worked in the period, and its stroke reaches up to the highest.",
    ),
    "gantt": Chart("When each site is worked", "Schedule", gantt, "In the order in which they start."),
    "ore_and_waste": Chart("Ore, waste and strip ratio", "Schedule", ore_and_waste),
    "mean_haul": Chart("Mean haul", "Schedule", haul_by_period, "One way, from the face. The bars are of all rock."),
    "lifts": Chart("Dumps by lift", "Schedule", lifts_by_period, "Each title has what the dump takes, and could hold."),
    "intake_by_period": Chart("Intake by period", "Schedule", intake_by_period, "Each chart has its own scale."),
    "intake_in_total": Chart("Intake over all periods", "Schedule", intake_in_total),
    "blends": Chart(
        "Quality of the ore taken", "Blending", blends, "Reclaimed ore counts at the worse end of its stockpile's band."
    ),
    "stock_levels": Chart("Stock by period", "Stockpiles", stock_levels),
    "fleet_hours": Chart("Truck hours", "Fleet", fleet_hours, "Driving, stops and charging."),
    "fleet_energy": Chart("Energy and CO2", "Fleet", fleet_energy),
    "cutoffs": Chart(
        "Cut-off and feed grade",
        "Value",
        cutoffs,
        "The cut-off is the mean grade of the poorest parcel that a plant takes from the pit.",
    ),
    "nested_pits": Chart(
        "Nested pits",
        "Value",
        nested_pits,
        "Each includes those inside it. Values are before haulage, discounting and any working width.",
    ),
    "cash_by_period": Chart("Cash by period", "Value", cash_by_period, "The bars are not discounted; the line is."),
    "cost_by_period": Chart("Cost by part and period", "Cost", cost_by_period, wide=False),
    "solver_progress": Chart("The solver's progress", "Cost", solver_progress, wide=False),
}
