"""The rules of a plan, each declared once: what it says, the limits that it sets, and which methods can honour it.

Relief, prices, the report's wording, refusals and the reference all follow from here. A rule has two other homes: its
rows in `solve.model.constraints`, and its check in `plans.verify.CHECKS`.
"""

from collections.abc import Callable
from dataclasses import dataclass

from pithaul.case.case import Case
from pithaul.case.economics import wants_npv
from pithaul.case.limits import road_closures
from pithaul.errors import Fault, raise_if_any

MOST_NARROW = 0.05  # the share of a pit's tonnes that may lack the working width (rule 11)
LEAST_LEEWAY = 5.0  # m by which a road may lie off the ground, or half a block's height if that is more (rule 13)
MOST_MISPLACED = 0.05  # the share of the tonnes that may be loaded away from their bench (rule 14)
RAMP_TRUCKS_AN_HOUR = 120.0  # up a ramp that is laid, with trucks and no `ramp_capacity`: one every half minute
_MUST_CARRY = '{place} must carry {size} t {when}, when the calendar\'s "{setting}" has it closed.'
_NO_ROAD = "{place} must carry {size} t {when}, when it is %s. Add a way out for that rock, or ease its pace."
_TOO_SMALL = "{place} must hold {needed} t, and its lifts hold {amount} t. Widen its toe, or raise its max_height."
_OUT_OF_TURN = "{place} would be built over {when}, before it is full. Ease the limits on the haul up to it."
_MUST_CHANGE = "{place} must change faster {when}: rules.{setting} {needed} in place of {amount}."


@dataclass(frozen=True)
class Limit:
    """A kind of limit, in the user's words. The search may break a limit at a price, and explanations name it."""

    what: str  # the kind of thing that has it: road, site, destination, truck, mine
    setting: str  # the column or key that holds it
    noun: str  # what the report calls it
    most: bool = True  # else it is a least amount
    unit: str = "t"
    relief: str = "{place} {wants} {when}: {setting} {needed} in place of {amount}."  # how its easing is told
    ban: bool = False  # it forbids, and is no amount that could be eased or priced
    chosen: bool = False  # it is the planner's choice and no fact of the mine, so relief eases it first


@dataclass(frozen=True)
class Feature:
    """Something in a case that only the `joint` method can honour."""

    name: str
    is_used: Callable[[Case], bool]


@dataclass(frozen=True)
class Rule:
    """One rule of a plan. The verifier cites its number."""

    number: int
    meaning: str
    limits: tuple[Limit, ...] = ()
    joint_only: tuple[Feature, ...] = ()


def _has_closure(case: Case, *, by_digging: bool) -> bool:
    passing = (closure for closure in road_closures(case) if len(closure.periods) < case.periods)
    return any(bool(closure.clusters) == by_digging for closure in passing)


def _set_in_rules(name: str) -> Feature:
    return Feature(f"rules.{name}", lambda case: getattr(case.settings.rules, name) is not None)


RULES = (
    Rule(
        1,
        "Every cluster is mined in full, unless `rules.leave_in_ground`. Its ore and waste, or its parcels, "
        "come out in proportion.",
        joint_only=(
            Feature('blocks.cutoff = "auto"', lambda case: case.settings.chooses_cutoff),
            Feature('economics.objective = "npv"', lambda case: wants_npv(case.settings)),
            Feature("rules.leave_in_ground", lambda case: case.settings.rules.leave_in_ground),
        ),
    ),
    Rule(2, "A cluster starts no earlier than the period in which each cluster that it comes after is finished."),
    Rule(3, "Plants and stockpiles take only ore. Dumps take waste, and ore only with `rules.ore_to_dump`."),
    Rule(
        4,
        "Every limit of every site and destination, and of the whole mine, holds.",
        (
            Limit("site", "capacity", "capacity"),
            Limit("mine", "mine_capacity", "capacity"),
            Limit("destination", "capacity", "capacity"),
            Limit("destination", "min_per_period", "minimum a period", most=False),
            Limit("destination", "max_total", "total maximum"),
            Limit("destination", "min_total", "total minimum", most=False),
        ),
    ),
    Rule(
        5,
        "Every tonne travels to its destination in the period in which it is mined, on roads that are open then.",
        (
            Limit("road", "after", "load before it opens", relief=_MUST_CARRY, ban=True),
            Limit("road", "until", "load once mined through", relief=_MUST_CARRY, ban=True),
        ),
        (
            Feature('gated roads (the calendar\'s "after" and "until")', lambda c: _has_closure(c, by_digging=True)),
            Feature("roads that the calendar closes in only some periods", lambda c: _has_closure(c, by_digging=False)),
        ),
    ),
    Rule(
        6,
        "No road carries more than its capacity in either direction in any single period.",
        (
            Limit("road", "capacity", "capacity"),
            Limit("road", "trucks_per_hour", "traffic limit", unit="trucks an hour"),
            Limit(
                *("road", "gap", "time to pass its trucks"),
                unit="hours",
                relief="{place} needs {size} hours more {when}, at its speed and haulage.gap: it has {amount}.",
            ),
        ),
    ),
    Rule(7, "No block starts before the period in which every block that covers it is finished."),
    Rule(
        8,
        "Each type of truck keeps within its hours and its battery, and the fleet within `haulage.co2_cap`.",
        (
            Limit(
                *("truck", "count", "working time"),
                unit="truck hours",
                relief="{place} {wants} {when}: {needed} in place of {amount}.",
            ),
            Limit("mine", "co2_cap", "CO2 cap", unit="t of CO2"),
        ),
        (Feature("trucks (tables.trucks)", lambda case: len(case.trucks) > 0),),
    ),
    Rule(9, "The ore that a plant or stockpile takes in a period keeps within its `min_` and `max_` of each quality."),
    Rule(
        10,
        "A stockpile gives only what it held at the start of the period, and keeps within its limits.",
        (
            Limit("destination", "max_stock", "room"),
            Limit("destination", "reclaim_capacity", "reclaim capacity"),
            Limit("destination", "max_closing", "closing stock"),
        ),
        (Feature("stockpiles", lambda case: "stockpile" in case.destinations["kind"]),),
    ),
    Rule(
        11,
        f"With `design.width`, {1 - MOST_NARROW:.0%} of the pit's tonnes lie in a square that wide of their pushback.",
    ),
    Rule(
        12,
        "Trees keep to `rules.sinking`, `min_lead`, `max_lead` and `max_active`, and tonnes to `max_change`.",
        (
            Limit(
                *("tree", "max_active", "rock while idle"),
                relief="{place} must give {size} t {when}, when rules.max_active has no room for it. Raise that.",
                ban=True,
                chosen=True,
            ),
            *(
                Limit(what, "max_change", "change", unit="of the mean", relief=_MUST_CHANGE, chosen=True)
                for what in ("mine", "destination")
            ),
        ),
        tuple(_set_in_rules(name) for name in ("sinking", "min_lead", "max_lead", "max_active", "max_change")),
    ),
    Rule(
        13,
        "With `design.ramps`, a road is driven only while it lies on the ground, and none that is laid is too steep.",
        (
            Limit("road", "needs", "load before it is dug", relief=_NO_ROAD % "not yet dug", ban=True),
            Limit("road", "stands_on", "load once mined away", relief=_NO_ROAD % "mined away", ban=True),
        ),
        (Feature("design.ramps", lambda case: case.settings.design.ramps is not None),),
    ),
    Rule(14, "With `design.ramps`, each cluster is loaded on its own bench, beside rock of its own tree."),
    Rule(
        15,
        "A dump's lift holds its volume times `density`, and takes nothing before the lift below it is full.",
        (
            Limit("destination", "shape", "room in its lifts", relief=_TOO_SMALL),
            Limit("lift", "room", "room", relief="{place} must take {size} t more than it holds.", ban=True),
            Limit("lift", "too_soon", "rock before its turn", relief=_OUT_OF_TURN, ban=True),
            Limit("lift", "not_full", "room when built over", relief=_OUT_OF_TURN, ban=True),
        ),
        (Feature('dumps in lifts (the destinations\' "lift_height")', lambda case: bool(case.dumps)),),
    ),
    Rule(
        16,
        "Each sum of the schedule's tonnes in the `limits` table keeps within its `min` and `max`.",
        (Limit("limit", "min", "minimum", most=False, chosen=True), Limit("limit", "max", "maximum", chosen=True)),
        (Feature("limits of your own (tables.limits)", lambda case: len(case.limits) > 0),),
    ),
)
ROAD_CAPACITY_RULE = 6  # the one rule that the paper's methods may break
LIMITS = {(limit.what, limit.setting): limit for rule in RULES for limit in rule.limits}


def limit_of(what: str, setting: str) -> Limit:
    """The declaration of a limit, by the names that relief.csv gives it. Any other is a bound on a quality."""
    end, _, quality = setting.partition("_")
    return LIMITS.get((what, setting)) or Limit(what, setting, f"{quality} {end}imum", end == "max", unit=quality)


def refuse_unhonoured(case: Case, *methods: str) -> None:
    """Raise `InputError` for each feature of the case that one of `methods` cannot honour. None is ever ignored."""
    if refusing := [f'"{method}"' for method in methods if method != "joint"]:
        who = f"the {' and '.join(refusing)} method{'s' * (len(refusing) > 1)}"
        cure = "Use `plan` with the joint method, or take that out of the case."
        used = (feature.name for rule in RULES for feature in rule.joint_only if feature.is_used(case))
        raise_if_any([Fault(case.file_name("case"), f"{who} cannot honour {name}. {cure}") for name in used])
